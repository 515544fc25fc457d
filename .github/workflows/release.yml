# A tag such as v0.1.0 publishes an archive, a wheel and an npm tarball for each platform, and one image for amd64 and arm64.
name: Release
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  verify:
    runs-on: ubuntu-24.04
    container:
      image: rust:1.95-bookworm
      options: --privileged
    steps:
      - uses: actions/checkout@v5
      - name: Compare the tag with the version
        run: grep --fixed-strings --line-regexp "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: make test-release

  archive:
    needs: verify
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: rustup default 1.95
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make dist packages PYTHON=python "RELEASE_URL=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME"
      - name: Install the wheel, and sign in with it
        run: |
          pip install dist/*.whl pytest authlib requests
          pytest --rootdir examples/fixtures examples/fixtures
      - name: Keep one copy of the npm package that all platforms share
        if: matrix.runner != 'ubuntu-24.04'
        run: rm "dist/mockidp-${GITHUB_REF_NAME#v}.tgz"
      - name: Add the source of the C library that is linked in
        if: runner.os == 'Linux'
        run: .ci/glibc-source "dist/glibc-source-${{ matrix.runner }}.tar"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runner }}
          path: dist/*

  # Each architecture is built on its own hardware, since compiling under emulation is many times slower.
  image:
    needs: verify
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, architecture: amd64 }
          - { runner: ubuntu-24.04-arm, architecture: arm64 }
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v5
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - run: docker build --tag mockidp .
      - run: docker run --detach --name mockidp --read-only --env MOCKIDP_SEED=release mockidp
      - run: docker exec mockidp mockidp health --wait
      - run: |
          tag="ghcr.io/${GITHUB_REPOSITORY,,}:${GITHUB_REF_NAME#v}-${{ matrix.architecture }}"
          docker tag mockidp "$tag"
          docker push "$tag"
      - name: Keep the source of the C library that is linked in
        run: |
          docker build --target build --tag builder .
          docker run --rm --volume "$PWD:/work" --workdir /work builder .ci/glibc-source glibc-source-image-${{ matrix.architecture }}.tar
      - uses: actions/upload-artifact@v4
        with:
          name: image-${{ matrix.architecture }}
          path: glibc-source-*.tar

  publish:
    needs: [archive, image]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    steps:
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - name: Join the two images under one name
        run: |
          name="ghcr.io/${GITHUB_REPOSITORY,,}"
          tag="$name:${GITHUB_REF_NAME#v}"
          docker buildx imagetools create --tag "$tag" --tag "$name:latest" "$tag-amd64" "$tag-arm64"
      - uses: actions/download-artifact@v5
        with:
          merge-multiple: true
      - run: sha256sum -- * > ../SHA256SUMS && mv ../SHA256SUMS .
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes -- *
        env:
          GH_TOKEN: ${{ github.token }}

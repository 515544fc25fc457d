# Grades an app's sign-in on every push. Copy this into your .github/workflows/, set the repository
# variable MOCKIDP_IMAGE to where you keep the image, and put your app in place of the Flask example.
name: Sign-in
on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    env:
      MOCKIDP_SEED: ci
    services:
      # The steps begin once the image's health check passes.
      mockidp:
        image: ${{ vars.MOCKIDP_IMAGE }}
        env:
          MOCKIDP_SEED: ci
        ports: ["8000:8000", "9000:9000"]
    steps:
      - uses: actions/checkout@v5
      - name: Take the command out of the image
        run: docker cp "${{ job.services.mockidp.id }}:/usr/local/bin/mockidp" /usr/local/bin/
      - id: handover
        name: Write the keys and credentials for the app
        run: mockidp export handover --public-url http://localhost:9000
      - name: Start the app
        run: |
          pip install flask jwcrypto requests
          MOCKIDP_EXPORT=handover python examples/flask-oidc/app.py &
          curl --silent --retry 30 --retry-delay 1 --retry-connrefused http://localhost:3000/dashboard
      - id: grade
        name: Grade the app
        run: >-
          mockidp check --server http://localhost:8000 --junit sign-in.xml --html sign-in.html
          --login-url http://localhost:3000/login --probe-url http://localhost:3000/dashboard
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: sign-in-report
          path: sign-in.*

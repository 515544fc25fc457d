# An app and the mock in containers, and your own browser outside them.
# Run `docker compose up`, then open http://localhost:3000/login. The console is at http://localhost:8000.

x-mockidp: &mockidp
  build: ../..
  read_only: true
  environment:
    # Both containers derive the same keys and credentials from this.
    MOCKIDP_SEED: compose-example
    # The app redeems codes over the compose network, while the browser comes in through the published port.
    MOCKIDP_PUBLIC_URL: http://mockidp:9000
    MOCKIDP_BROWSER_URL: http://localhost:9000

services:
  mockidp:
    <<: *mockidp
    ports: ["127.0.0.1:8000:8000", "127.0.0.1:9000:9000"]

  # Writes the files that a bank would hand over, and ends.
  handover:
    <<: *mockidp
    command: [export, .]
    volumes: ["handover:/data"]

  app:
    image: python:3.11-slim
    command: [sh, -c, "pip install flask jwcrypto requests && exec python /app/app.py"]
    environment:
      HOST: 0.0.0.0
      MOCKIDP_EXPORT: /handover
    volumes: ["../flask-oidc:/app:ro", "handover:/handover:ro"]
    ports: ["127.0.0.1:3000:3000"]
    depends_on:
      mockidp: { condition: service_healthy }
      handover: { condition: service_completed_successfully }

volumes:
  handover:

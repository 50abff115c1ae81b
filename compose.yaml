# Written by `fiveshades compose`; docs/guides/deployment.md explains it.
# After `docker compose up`, the testbed is at http://127.0.0.1:8000.

x-image: &image
  image: fiveshades:local
  pull_policy: never
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: {driver: json-file, options: {max-size: 10m, max-file: "2"}}

x-service: &service
  <<: *image
  depends_on: {credentials: {condition: service_completed_successfully}}
  environment: &environment
    FIVESHADES_SCENARIO: "paris"
    FIVESHADES_CREDENTIALS: /keys
    FIVESHADES_BROKER: broker:50051
    FIVESHADES_GRPC_PORT: "50051"
    FIVESHADES_HTTP_PORT: "9000"
    FIVESHADES_LISTEN: 0.0.0.0
    # The host's, if it sets them: other BLAS kernels would round unlike its `fiveshades run`.
    OPENBLAS_CORETYPE:
    OPENBLAS_L2_SIZE:
  healthcheck: &health
    test: [CMD, curl, -sS, --fail-with-body, --noproxy, "*", "http://127.0.0.1:9000/healthz"]
    interval: 20s
    timeout: 10s
    start_period: 120s

services:
  # Builds the image, and gives each service's volume its TLS key unless it has a valid one.
  credentials:
    <<: *image
    build:
      context: "."
      dockerfile: deploy/Dockerfile
      args: {BASE_IMAGE: "${BASE_IMAGE:-debian:bookworm-slim}"}
    pull_policy: build
    restart: "no"
    user: root  # new volumes are root's
    cap_add: [CHOWN, DAC_OVERRIDE]  # to hand the keys over, and to check them on later starts
    network_mode: none
    environment: *environment
    command: [credentials, /keys, --owner, "10001"]
    volumes:
      ["broker:/keys/broker", "oracle:/keys/oracle", "evaluator:/keys/evaluator",
       "ric-a:/keys/ric-a", "ric-b:/keys/ric-b", "ric-c:/keys/ric-c",
       "precoder-a-1-1:/keys/precoder-a-1-1", "precoder-a-1-2:/keys/precoder-a-1-2",
       "precoder-a-1-3:/keys/precoder-a-1-3", "precoder-a-2-1:/keys/precoder-a-2-1",
       "precoder-a-2-2:/keys/precoder-a-2-2", "precoder-a-2-3:/keys/precoder-a-2-3",
       "precoder-a-3-1:/keys/precoder-a-3-1", "precoder-a-3-2:/keys/precoder-a-3-2",
       "precoder-a-3-3:/keys/precoder-a-3-3", "precoder-b-1-1:/keys/precoder-b-1-1",
       "precoder-b-1-2:/keys/precoder-b-1-2", "precoder-b-1-3:/keys/precoder-b-1-3",
       "precoder-b-2-1:/keys/precoder-b-2-1", "precoder-b-2-2:/keys/precoder-b-2-2",
       "precoder-b-2-3:/keys/precoder-b-2-3", "precoder-b-3-1:/keys/precoder-b-3-1",
       "precoder-b-3-2:/keys/precoder-b-3-2", "precoder-b-3-3:/keys/precoder-b-3-3",
       "precoder-c-1-1:/keys/precoder-c-1-1", "precoder-c-1-2:/keys/precoder-c-1-2",
       "precoder-c-1-3:/keys/precoder-c-1-3", "precoder-c-2-1:/keys/precoder-c-2-1",
       "precoder-c-2-2:/keys/precoder-c-2-2", "precoder-c-2-3:/keys/precoder-c-2-3",
       "precoder-c-3-1:/keys/precoder-c-3-1", "precoder-c-3-2:/keys/precoder-c-3-2",
       "precoder-c-3-3:/keys/precoder-c-3-3"]

  redis:
    <<: *image
    entrypoint: [repair-and-start-redis, --save, "", --protected-mode, "no"]
    command:
      [--appendonly, "yes", --appendfsync, "always", --auto-aof-rewrite-min-size, "16mb",
       --aof-use-rdb-preamble, "no"]
    healthcheck: {<<: *health, test: [CMD, redis-cli, ping]}
    networks: [storage]
    volumes: ["redis:/data"]

  broker:
    <<: *service
    # REST listens on the control network alone, where no operator is.
    command: [serve, broker, --address, broker, --host, rest, --state-dir, /data,
      --published-on, "${FIVESHADES_BIND:-127.0.0.1}"]
    environment:
      <<: *environment
      REDIS_URL: redis://redis:6379
      FIVESHADES_TOKEN: ${FIVESHADES_TOKEN:-}
      FIVESHADES_A1_CALLBACK_HOSTS: ${FIVESHADES_A1_CALLBACK_HOSTS:-}
    ports: ["${FIVESHADES_BIND:-127.0.0.1}:${FIVESHADES_PORT:-8000}:8000"]
    networks: {control: {aliases: [rest]}, storage: {}, operator-a: {}, operator-b: {}, operator-c: {}}
    volumes: ["broker:/keys/broker:ro", "epochs:/data"]

  oracle: {<<: *service, command: [serve, oracle, --address, oracle],
    networks: [operator-a, operator-b, operator-c], volumes: ["oracle:/keys/oracle:ro", "paths:/cache"]}

  evaluator: {<<: *service, command: [serve, evaluator, --address, evaluator],
    networks: [operator-a, operator-b, operator-c], volumes: ["evaluator:/keys/evaluator:ro"]}

  ric-a: {<<: *service, command: [serve, ric-a, --address, ric-a],
    networks: [operator-a], volumes: ["ric-a:/keys/ric-a:ro"]}

  ric-b: {<<: *service, command: [serve, ric-b, --address, ric-b],
    networks: [operator-b], volumes: ["ric-b:/keys/ric-b:ro"]}

  ric-c: {<<: *service, command: [serve, ric-c, --address, ric-c],
    networks: [operator-c], volumes: ["ric-c:/keys/ric-c:ro"]}

  precoder-a-1-1: {<<: *service, command: [serve, precoder-a-1-1, --address, precoder-a-1-1],
    networks: [operator-a], volumes: ["precoder-a-1-1:/keys/precoder-a-1-1:ro"]}
  precoder-a-1-2: {<<: *service, command: [serve, precoder-a-1-2, --address, precoder-a-1-2],
    networks: [operator-a], volumes: ["precoder-a-1-2:/keys/precoder-a-1-2:ro"]}
  precoder-a-1-3: {<<: *service, command: [serve, precoder-a-1-3, --address, precoder-a-1-3],
    networks: [operator-a], volumes: ["precoder-a-1-3:/keys/precoder-a-1-3:ro"]}
  precoder-a-2-1: {<<: *service, command: [serve, precoder-a-2-1, --address, precoder-a-2-1],
    networks: [operator-a], volumes: ["precoder-a-2-1:/keys/precoder-a-2-1:ro"]}
  precoder-a-2-2: {<<: *service, command: [serve, precoder-a-2-2, --address, precoder-a-2-2],
    networks: [operator-a], volumes: ["precoder-a-2-2:/keys/precoder-a-2-2:ro"]}
  precoder-a-2-3: {<<: *service, command: [serve, precoder-a-2-3, --address, precoder-a-2-3],
    networks: [operator-a], volumes: ["precoder-a-2-3:/keys/precoder-a-2-3:ro"]}
  precoder-a-3-1: {<<: *service, command: [serve, precoder-a-3-1, --address, precoder-a-3-1],
    networks: [operator-a], volumes: ["precoder-a-3-1:/keys/precoder-a-3-1:ro"]}
  precoder-a-3-2: {<<: *service, command: [serve, precoder-a-3-2, --address, precoder-a-3-2],
    networks: [operator-a], volumes: ["precoder-a-3-2:/keys/precoder-a-3-2:ro"]}
  precoder-a-3-3: {<<: *service, command: [serve, precoder-a-3-3, --address, precoder-a-3-3],
    networks: [operator-a], volumes: ["precoder-a-3-3:/keys/precoder-a-3-3:ro"]}

  precoder-b-1-1: {<<: *service, command: [serve, precoder-b-1-1, --address, precoder-b-1-1],
    networks: [operator-b], volumes: ["precoder-b-1-1:/keys/precoder-b-1-1:ro"]}
  precoder-b-1-2: {<<: *service, command: [serve, precoder-b-1-2, --address, precoder-b-1-2],
    networks: [operator-b], volumes: ["precoder-b-1-2:/keys/precoder-b-1-2:ro"]}
  precoder-b-1-3: {<<: *service, command: [serve, precoder-b-1-3, --address, precoder-b-1-3],
    networks: [operator-b], volumes: ["precoder-b-1-3:/keys/precoder-b-1-3:ro"]}
  precoder-b-2-1: {<<: *service, command: [serve, precoder-b-2-1, --address, precoder-b-2-1],
    networks: [operator-b], volumes: ["precoder-b-2-1:/keys/precoder-b-2-1:ro"]}
  precoder-b-2-2: {<<: *service, command: [serve, precoder-b-2-2, --address, precoder-b-2-2],
    networks: [operator-b], volumes: ["precoder-b-2-2:/keys/precoder-b-2-2:ro"]}
  precoder-b-2-3: {<<: *service, command: [serve, precoder-b-2-3, --address, precoder-b-2-3],
    networks: [operator-b], volumes: ["precoder-b-2-3:/keys/precoder-b-2-3:ro"]}
  precoder-b-3-1: {<<: *service, command: [serve, precoder-b-3-1, --address, precoder-b-3-1],
    networks: [operator-b], volumes: ["precoder-b-3-1:/keys/precoder-b-3-1:ro"]}
  precoder-b-3-2: {<<: *service, command: [serve, precoder-b-3-2, --address, precoder-b-3-2],
    networks: [operator-b], volumes: ["precoder-b-3-2:/keys/precoder-b-3-2:ro"]}
  precoder-b-3-3: {<<: *service, command: [serve, precoder-b-3-3, --address, precoder-b-3-3],
    networks: [operator-b], volumes: ["precoder-b-3-3:/keys/precoder-b-3-3:ro"]}

  precoder-c-1-1: {<<: *service, command: [serve, precoder-c-1-1, --address, precoder-c-1-1],
    networks: [operator-c], volumes: ["precoder-c-1-1:/keys/precoder-c-1-1:ro"]}
  precoder-c-1-2: {<<: *service, command: [serve, precoder-c-1-2, --address, precoder-c-1-2],
    networks: [operator-c], volumes: ["precoder-c-1-2:/keys/precoder-c-1-2:ro"]}
  precoder-c-1-3: {<<: *service, command: [serve, precoder-c-1-3, --address, precoder-c-1-3],
    networks: [operator-c], volumes: ["precoder-c-1-3:/keys/precoder-c-1-3:ro"]}
  precoder-c-2-1: {<<: *service, command: [serve, precoder-c-2-1, --address, precoder-c-2-1],
    networks: [operator-c], volumes: ["precoder-c-2-1:/keys/precoder-c-2-1:ro"]}
  precoder-c-2-2: {<<: *service, command: [serve, precoder-c-2-2, --address, precoder-c-2-2],
    networks: [operator-c], volumes: ["precoder-c-2-2:/keys/precoder-c-2-2:ro"]}
  precoder-c-2-3: {<<: *service, command: [serve, precoder-c-2-3, --address, precoder-c-2-3],
    networks: [operator-c], volumes: ["precoder-c-2-3:/keys/precoder-c-2-3:ro"]}
  precoder-c-3-1: {<<: *service, command: [serve, precoder-c-3-1, --address, precoder-c-3-1],
    networks: [operator-c], volumes: ["precoder-c-3-1:/keys/precoder-c-3-1:ro"]}
  precoder-c-3-2: {<<: *service, command: [serve, precoder-c-3-2, --address, precoder-c-3-2],
    networks: [operator-c], volumes: ["precoder-c-3-2:/keys/precoder-c-3-2:ro"]}
  precoder-c-3-3: {<<: *service, command: [serve, precoder-c-3-3, --address, precoder-c-3-3],
    networks: [operator-c], volumes: ["precoder-c-3-3:/keys/precoder-c-3-3:ro"]}

networks:
  control: {}
  storage: {internal: true}
  operator-a: {internal: true}
  operator-b: {internal: true}
  operator-c: {internal: true}

volumes: {
  redis: {}, epochs: {}, paths: {}, broker: {}, oracle: {}, evaluator: {}, ric-a: {}, ric-b: {},
  ric-c: {}, precoder-a-1-1: {}, precoder-a-1-2: {}, precoder-a-1-3: {}, precoder-a-2-1: {},
  precoder-a-2-2: {}, precoder-a-2-3: {}, precoder-a-3-1: {}, precoder-a-3-2: {},
  precoder-a-3-3: {}, precoder-b-1-1: {}, precoder-b-1-2: {}, precoder-b-1-3: {},
  precoder-b-2-1: {}, precoder-b-2-2: {}, precoder-b-2-3: {}, precoder-b-3-1: {},
  precoder-b-3-2: {}, precoder-b-3-3: {}, precoder-c-1-1: {}, precoder-c-1-2: {},
  precoder-c-1-3: {}, precoder-c-2-1: {}, precoder-c-2-2: {}, precoder-c-2-3: {},
  precoder-c-3-1: {}, precoder-c-3-2: {}, precoder-c-3-3: {}
}

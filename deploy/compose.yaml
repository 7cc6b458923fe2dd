# A master and four workers, with mutual TLS. deploy/train prepares what this needs and runs it:
#   TRAIN_WORK    a directory that holds shards/, credentials/ and state/output/
#   TRAIN_FILES   a directory that the master can read as /files
#   TRAIN_USER    the uid:gid that owns TRAIN_WORK, as the containers see it
#   TRAIN_USERNS  "host" if the engine remaps users
#   TRAIN_FLAGS   the master's problem and run flags
# Under SELinux, the "z" of a volume labels its files for containers to share.
x-member: &member
  image: ${TRAIN_IMAGE:-spyglass:local}
  user: ${TRAIN_USER:-65532:65532}
  userns_mode: "${TRAIN_USERNS:-}"
  # As process 1, a program that crashes would exit with 2, the status of bad input.
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Members look up only each other. While one is down, its name must not be asked of the world.
  dns: 127.0.0.1

x-environment: &environment
  SPYGLASS_LISTEN: ":7070"
  SPYGLASS_METRICS: ":7071"
  SPYGLASS_CREDENTIALS: /credentials

x-worker: &worker
  <<: *member
  restart: on-failure:5
  environment:
    <<: *environment
    SPYGLASS_JOIN: master:7070
    SPYGLASS_DATA: /shards
  volumes:
    - ${TRAIN_WORK:?run deploy/train}/credentials:/credentials:ro,z
    - ${TRAIN_WORK:?run deploy/train}/shards:/shards:ro,z

services:
  master:
    <<: *member
    command: master ${TRAIN_FLAGS:-}
    working_dir: /state/output
    environment:
      <<: *environment
      SPYGLASS_SHARDS: "4"
      SPYGLASS_CHECKPOINT: /state/checkpoint
      SPYGLASS_OUT: model.json
      # For a browser on the host; the port is published on its loopback alone.
      SPYGLASS_INSECURE_METRICS: "true"
    ports: ["127.0.0.1::7071"]
    volumes:
      - ${TRAIN_WORK:?run deploy/train}/credentials:/credentials:ro,z
      - ${TRAIN_WORK:?run deploy/train}/state:/state:z
      - ${TRAIN_FILES:?run deploy/train}:/files:ro,z

  worker-0: {<<: *worker, command: worker --shard 0}
  worker-1: {<<: *worker, command: worker --shard 1}
  worker-2: {<<: *worker, command: worker --shard 2}
  worker-3: {<<: *worker, command: worker --shard 3}

# One training job; docs/deploy.md says how to run it. First write its credentials:
#   spyglass keygen --out deploy/kubernetes/credentials
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - service.yaml
  - volumes.yaml
  - master.yaml
  - workers.yaml

images:
  - name: spyglass
    newName: spyglass # where you pushed the image
    newTag: local

labels:
  - pairs:
      app.kubernetes.io/name: spyglass
    includeTemplates: true

# The master's problem and run flags.
configMapGenerator:
  - name: spyglass-problem
    literals:
      - SPYGLASS_LOSS=logistic
      - SPYGLASS_TOL=1e-4

secretGenerator:
  - name: spyglass-credentials
    files:
      - credentials/ca.crt
      - credentials/tls.crt
      - credentials/tls.key
      - credentials/gossip.key

# The number of shards is given once, as the completions in workers.yaml.
replacements:
  - source: {kind: Job, name: spyglass-worker, fieldPath: spec.completions}
    targets:
      - select: {kind: Job, name: spyglass-worker}
        fieldPaths: [spec.parallelism]
      - select: {kind: Job, name: spyglass-master}
        fieldPaths: ["spec.template.spec.containers.[name=master].env.[name=SPYGLASS_SHARDS].value"]

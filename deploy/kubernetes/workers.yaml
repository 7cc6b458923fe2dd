apiVersion: batch/v1
kind: Job
metadata:
  name: spyglass-worker
spec:
  completionMode: Indexed
  completions: 4 # the number of shards
  parallelism: 4 # kustomization.yaml sets it: all must run at once
  backoffLimitPerIndex: 6
  maxFailedIndexes: 0 # no model can be made without any one shard
  podFailurePolicy:
    rules:
      # Eviction and preemption are no fault of the job's.
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      # Bad flags or input (2), or a limit (3): another pod would do the same.
      # A crash (134) or a kill (137) matches no rule, and so is retried.
      - action: FailJob
        onExitCodes: {containerName: worker, operator: In, values: [2, 3]}
  template:
    metadata:
      labels:
        app.kubernetes.io/component: worker
    spec:
      restartPolicy: Never
      # This keeps the program from being process 1, whose crash would exit with 2.
      shareProcessNamespace: true
      subdomain: spyglass
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: spyglass
          command: [worker]
          args:
            - --shard=$(JOB_COMPLETION_INDEX)
            - --data=/shards/shard-{shard}.svm
            - --join=master.spyglass:7070
            - --listen=:7070
            - --metrics=:7071
            - --credentials=/credentials
            - --master-timeout=15m
          env:
            - name: JOB_COMPLETION_INDEX
              valueFrom: {fieldRef: {fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']"}}
            - name: SPYGLASS_ADVERTISE
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          ports:
            - {name: cluster, containerPort: 7070, protocol: TCP}
            - {name: gossip, containerPort: 7070, protocol: UDP}
            - {name: metrics, containerPort: 7071, protocol: TCP}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: credentials, mountPath: /credentials, readOnly: true}
            - {name: shards, mountPath: /shards, readOnly: true}
      volumes:
        - name: credentials
          secret: {secretName: spyglass-credentials, defaultMode: 288} # 0440
        - name: shards
          persistentVolumeClaim: {claimName: spyglass-shards, readOnly: true}

apiVersion: batch/v1
kind: Job
metadata:
  name: spyglass-master
spec:
  backoffLimit: 6
  # A new master starts only when the old one has let go of the checkpoints.
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      # Eviction and preemption are no fault of the job's.
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      # Bad flags or input (2), or a limit (3): another pod would do the same.
      # A crash (134) or a kill (137) matches no rule, and so is retried.
      - action: FailJob
        onExitCodes: {containerName: master, operator: In, values: [2, 3]}
  template:
    metadata:
      labels:
        app.kubernetes.io/component: master
    spec:
      restartPolicy: Never
      # This keeps the program from being process 1, whose crash would exit with 2.
      shareProcessNamespace: true
      hostname: master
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
        - name: master
          image: spyglass
          command: [master]
          args:
            - --listen=:7070
            - --metrics=:7071
            - --credentials=/credentials
            - --checkpoint=/state/checkpoint
            - --out=/state/model.json
            - --join-timeout=15m
            - --json
          envFrom:
            - configMapRef: {name: spyglass-problem}
          env:
            - {name: SPYGLASS_SHARDS, value: "4"} # kustomization.yaml sets it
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
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: credentials, mountPath: /credentials, readOnly: true}
            - {name: state, mountPath: /state}
      volumes:
        - name: credentials
          secret: {secretName: spyglass-credentials, defaultMode: 288} # 0440
        - name: state
          persistentVolumeClaim: {claimName: spyglass-state}

# Gives each pod a name, such as master.spyglass. The master is not ready until
# its workers have come, so they must be able to look it up before that.
apiVersion: v1
kind: Service
metadata:
  name: spyglass
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: spyglass
  ports:
    - {name: cluster, port: 7070, protocol: TCP}
    - {name: gossip, port: 7070, protocol: UDP}
    - {name: metrics, port: 7071, protocol: TCP}

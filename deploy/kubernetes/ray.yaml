# The Ray cluster that holds the streams' windows. It keeps no state. See docs/how-to/deploy.md.
# KubeRay adds each pod's command, probes and token, and takes a worker's CPUs from its limits.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: streamentropy-ray
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token
    secretName: streamentropy-ray-token
  upgradeStrategy:
    type: Recreate  # all nodes must run the same release
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # coordinators and shards go only to nodes that offer CPUs
      object-store-memory: "268435456"
    template:
      spec:
        automountServiceAccountToken: false
        securityContext: &pod-security
          runAsNonRoot: true
          runAsUser: 10001
          runAsGroup: 10001
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: ray-head
            image: &image streamentropy:0.1.0
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
            resources:
              requests: {cpu: 500m, memory: 3Gi}
              limits: {memory: 3Gi}
            securityContext: &container-security
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
            volumeMounts: &mounts
              - {name: shared-memory, mountPath: /dev/shm}
        volumes: &volumes
          - name: shared-memory
            emptyDir: {medium: Memory, sizeLimit: 512Mi}
  workerGroupSpecs:
    - groupName: shards
      replicas: 2
      minReplicas: 1
      maxReplicas: 64
      rayStartParams:
        object-store-memory: "268435456"
      template:
        spec:
          automountServiceAccountToken: false
          securityContext: *pod-security
          containers:
            - name: ray-worker
              image: *image
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
              securityContext: *container-security
              volumeMounts: *mounts
          volumes: *volumes

# The service and its store. See docs/how-to/deploy.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: streamentropy-store
spec:
  accessModes: [ReadWriteOnce]  # SQLite needs a block volume, not a network file system
  resources:
    requests: {storage: 20Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamentropy
spec:
  replicas: 1  # a store has one service
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: streamentropy}
  template:
    metadata:
      labels: {app.kubernetes.io/name: streamentropy}
    spec:
      terminationGracePeriodSeconds: 40
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: service
          image: streamentropy:0.1.0
          # A program joins Ray through a node on its own machine.
          args:
            - sh
            - -c
            - >-
              ray start --address=streamentropy-ray-head-svc:6379 --num-cpus=0
              --object-store-memory=268435456 &&
              exec streamentropy serve --host 0.0.0.0 --data-dir /data
              --ray-address streamentropy-ray-head-svc:6379 --max-memory 3G
          env:
            - name: STREAMENTROPY_TOKEN
              valueFrom:
                secretKeyRef: {name: streamentropy-token, key: token}
            - name: RAY_AUTH_MODE
              value: token
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: {name: streamentropy-ray-token, key: auth_token}
          ports:
            - {name: http, containerPort: 8765}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 3Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: store, mountPath: /data}
            - {name: shared-memory, mountPath: /dev/shm}
      volumes:
        - name: store
          persistentVolumeClaim: {claimName: streamentropy-store}
        - name: shared-memory
          emptyDir: {medium: Memory, sizeLimit: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: streamentropy
  labels: {app.kubernetes.io/name: streamentropy}
spec:
  selector: {app.kubernetes.io/name: streamentropy}
  ports:
    - {name: http, port: 8765, targetPort: http}

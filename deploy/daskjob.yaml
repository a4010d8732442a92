# Needs the Dask operator, the image of deploy/Dockerfile, and the claims `music` and `mirdask-out`.
# The operator sets DASK_SCHEDULER_ADDRESS in the runner and the workers.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: mirdask
spec:
  job:
    spec:
      # It gives up within seconds while the workers are still starting, and a restart resumes.
      restartPolicy: OnFailure
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: run
          image: &image mirdask:0.1.0
          command: [mirdask, run, genre, /music, /out]
          resources:
            requests: {cpu: "1", memory: 2Gi}
          volumeMounts:
            - &music-mount {name: music, mountPath: /music, readOnly: true}
            - {name: out, mountPath: /out}
      volumes:
        - &music
          name: music
          persistentVolumeClaim: {claimName: music, readOnly: true}
        - name: out
          persistentVolumeClaim: {claimName: mirdask-out}
  cluster:
    spec:
      worker:
        replicas: 16
        spec:
          securityContext: *user
          containers:
            - name: worker
              image: *image
              command: [dask, worker, --nthreads, "1", --name, $(DASK_WORKER_NAME)]
              resources:
                requests: {cpu: "1", memory: 1Gi}
              volumeMounts: [*music-mount]
          volumes: [*music]
      scheduler:
        spec:
          securityContext: *user
          containers:
            - name: scheduler
              image: *image
              command: [dask, scheduler]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
        # Whoever reaches port 8786 can run code on the cluster. Keep the service inside it.
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: mirdask
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}

# Needs the Dask operator and two claims: `music`, which many nodes can mount at once (ReadOnlyMany
# or ReadWriteMany), and `mirdask-out`. Build the image as deploy/Dockerfile says. Then load it into
# the nodes (`kind load docker-image mirdask:0.1.0`), or push it and put its full name under `image`.
#   kubectl apply -f deploy/daskjob.yaml
#   kubectl logs -f mirdask-runner
#   kubectl get daskjob mirdask -o jsonpath='{.status.jobStatus}'
# The job ends as Successful or Failed, and the operator then removes the scheduler and the workers.
# To resume, `kubectl delete daskjob mirdask` and apply it again: OUT keeps what was finished.
# The operator sets DASK_SCHEDULER_ADDRESS in the runner and the workers.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: mirdask
spec:
  job:
    spec:
      # The runner is a bare pod, without a limit on restarts. Under any other policy it never
      # reaches the phase Failed, which is what makes the operator release the workers.
      restartPolicy: Never
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: run
          image: &image mirdask:0.1.0
          command: [mirdask, run, genre, /music, /out]
          env:
            # All pods are made at once, and nodes may first have to start and pull the image.
            - {name: MIRDASK_WAIT_SECONDS, value: "900"}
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
            dask.org/cluster-name: mirdask  # must equal metadata.name
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}

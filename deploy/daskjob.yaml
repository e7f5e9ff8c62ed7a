# A run on Kubernetes, under the Dask operator, which starts the cluster and removes it afterwards.
# Push the image, set it and the two S3 locations below, and then:
#
#   kubectl create secret generic grid-dtd-s3 --from-env-file=aws.env    # the AWS_* variables
#   kubectl apply -f deploy/daskjob.yaml
#   kubectl port-forward service/grid-dtd-scheduler 8787                 # the dashboard
#
# If the job fails, delete it and apply it again: the run resumes.
# Any pod that can reach the scheduler can run code on it, so restrict the namespace's traffic.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: grid-dtd
spec:
  job:
    spec:
      restartPolicy: Never
      securityContext: &not-root {runAsNonRoot: true, runAsUser: 10001}
      containers:
        - name: driver
          image: &image grid-dtd:0.1.0
          args: [grid-dtd, run, "s3://dtd/inputs", --out, "s3://dtd/result", --scheduler, $(DASK_SCHEDULER_ADDRESS)]
          # The operator starts the driver beside the scheduler, whose image may be slow to pull.
          env: [{name: DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT, value: 900s}]
          envFrom: &s3 [{secretRef: {name: grid-dtd-s3}}]
          resources:
            requests: {cpu: 500m, memory: 1Gi}
  cluster:
    spec:
      worker:
        replicas: 16
        spec:
          securityContext: *not-root
          containers:
            - name: worker
              image: *image
              args: [dask, worker, $(DASK_SCHEDULER_ADDRESS), --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB, --dashboard-address, "127.0.0.1:0"]
              envFrom: *s3
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {memory: 2Gi}
      scheduler:
        spec:
          securityContext: *not-root
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
              resources:
                requests: {cpu: 500m, memory: 1Gi}
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: grid-dtd
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}

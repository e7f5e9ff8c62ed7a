# Each weekday night on Kubernetes: bring the result up to date, and redraw its report.
# Set the image and the two S3 locations, make the secret as in daskjob.yaml, and then:
#
#   kubectl apply -f deploy/nightly.yaml
#   kubectl create job --from=cronjob/grid-dtd-nightly first-run
#
# A night's update is light, so one pod does it. A job that is cut short resumes when it is retried.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: grid-dtd-nightly
spec:
  schedule: "30 2 * * 2-6"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      podFailurePolicy:  # bad input does not pass by itself
        rules: [{action: FailJob, onExitCodes: {operator: In, values: [2]}}]
      template:
        spec:
          restartPolicy: Never
          securityContext: {runAsNonRoot: true, runAsUser: 10001}
          containers:
            - name: update
              image: grid-dtd:0.1.0
              args:
                - sh
                - -ec
                - |
                  grid-dtd run s3://dtd/inputs --out s3://dtd/result --frequency daily --update
                  grid-dtd report s3://dtd/result
              envFrom: [{secretRef: {name: grid-dtd-s3}}]
              resources:
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}

resources: [job.yaml, weekly.yaml]
components: [../../component]
configMapGenerator:
  - name: report
    files: [report.sql]

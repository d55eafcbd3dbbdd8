resources: [job.yaml]
components: [../../component]
configMapGenerator:
  - name: extract
    files: [extract.sql]

# What a kubelet and the endpoint controllers would make of the operator's process. The address is
# reserved for documentation, and is never dialled; see src/tunnel.rs.
apiVersion: v1
kind: Pod
metadata: {name: operator, namespace: spark-yarn-operator}
spec:
  serviceAccountName: spark-yarn-operator
  containers: [{name: operator, image: none}]
---
apiVersion: v1
kind: Endpoints
metadata: {name: spark-yarn-operator, namespace: spark-yarn-operator}
subsets:
  - addresses: [{ip: 192.0.2.1, targetRef: {kind: Pod, name: operator, namespace: spark-yarn-operator}}]
    ports: [{name: logs, port: 8443}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
  labels: {kubernetes.io/service-name: spark-yarn-operator}
addressType: IPv4
endpoints: [{addresses: [192.0.2.1], targetRef: {kind: Pod, name: operator, namespace: spark-yarn-operator}}]
ports: [{name: logs, port: 8443}]
---
# The node of src/kubelet.rs, which is reached in the same way.
apiVersion: v1
kind: Node
metadata: {name: sandbox}
status:
  addresses: [{type: InternalIP, address: 192.0.2.2}]
  daemonEndpoints: {kubeletEndpoint: {Port: 10250}}
---
apiVersion: v1
kind: ServiceAccount
metadata: {name: default, namespace: default}

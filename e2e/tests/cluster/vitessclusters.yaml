# As much of the Vitess Operator's VitessCluster as Tailrace reads. It has no status subresource,
# so a test can apply a status.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: vitessclusters.planetscale.com
spec:
  group: planetscale.com
  scope: Namespaced
  names: {kind: VitessCluster, plural: vitessclusters}
  versions:
    - name: v2
      served: true
      storage: true
      schema:
        openAPIV3Schema:
          type: object
          properties:
            status:
              type: object
              properties:
                gatewayServiceName: {type: string}

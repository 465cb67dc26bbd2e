# Makes `images` rewrite the workers' image too, here and in any overlay. Kustomize changes only
# the values that name the image.
images:
  - kind: Deployment
    path: spec/template/spec/containers/env/value

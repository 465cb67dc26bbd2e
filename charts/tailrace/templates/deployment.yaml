apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "tailrace.name" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "tailrace.labels" . | nindent 4 }}
spec:
  # There is no leader election, so two operators must not overlap.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "tailrace.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tailrace.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- range $key, $value := . }}
        {{ $key | quote }}: {{ $value | quote }}
        {{- end }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "tailrace.name" . | quote }}
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: {{ include "tailrace.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy | quote }}
          command: [/usr/local/bin/tailrace-operator]
          args:
            - --worker-image=$(WORKER_IMAGE)
            - {{ printf "--worker-image-pull-policy=%s" .Values.image.pullPolicy | quote }}
            {{- with .Values.watchNamespace }}
            - {{ printf "--namespace=%v" . | quote }}
            {{- end }}
          env:
            - name: WORKER_IMAGE
              value: {{ include "tailrace.image" . | quote }}
            - name: RUST_LOG
              value: {{ .Values.logLevel | quote }}
          ports:
            - name: health
              containerPort: 8080
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}

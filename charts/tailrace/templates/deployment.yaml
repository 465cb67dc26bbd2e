apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tailrace.metadata" (list . (include "tailrace.name" .) .Release.Namespace) | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "tailrace.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tailrace.labels" . | nindent 8 }}
        {{- include "tailrace.asText" .Values.podLabels | indent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- include "tailrace.asText" . | indent 8 }}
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
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "tailrace.selector" . | nindent 14 }}
      containers:
        - name: operator
          image: {{ include "tailrace.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy | quote }}
          command: [/usr/local/bin/tailrace-operator]
          args:
            - --worker-image=$(WORKER_IMAGE)
            - {{ printf "--worker-image-pull-policy=%s" .Values.image.pullPolicy | quote }}
            - {{ printf "--lease=%s" (include "tailrace.name" .) | quote }}
            - {{ printf "--log-format=%s" .Values.logFormat | quote }}
            {{- range .Values.watchNamespaces }}
            - {{ printf "--namespace=%v" . | quote }}
            {{- end }}
          env:
            - name: WORKER_IMAGE
              value: {{ include "tailrace.image" . | quote }}
            - name: TAILRACE_LOG
              value: {{ .Values.logLevel | quote }}
          ports:
            - name: http
              containerPort: 8080
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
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

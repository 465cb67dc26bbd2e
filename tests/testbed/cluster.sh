# shellcheck shell=bash
# One Kubernetes node with real pods and no Docker. It has network and mount namespaces of its
# own, so the host's routes, firewall and sysctls stay as they are. Pods stay in the caller's
# cgroup, so their CPU and memory limits are not enforced. There is no DNS.

NODE=10.88.0.1

cluster_settings() { CLUSTER=$RUN/cluster; }

cluster_rights() {
  ((EUID == 0)) || fail "the cluster needs root, to make namespaces and mounts and to run containers. Use sudo."
  unshare --net --mount true 2>/dev/null ||
    fail "the cluster needs CAP_SYS_ADMIN, to make network and mount namespaces. In a container, use --privileged."
  unshare --net ip link add probe type bridge 2>/dev/null ||
    fail "the cluster needs CAP_NET_ADMIN and the kernel's bridge module, to make the pods' network."
}

containers() { ctr -a "$CLUSTER/containerd.sock" -n k8s.io "$@"; }

# load_image NAME BINARY...: the programs and their libraries. The first is the entry point.
load_image() {
  local name=$1 work binary layer
  shift
  work=$(mktemp -d -p "$CLUSTER")
  mkdir -p "$work/root/usr/local/bin"
  for binary in "$@"; do
    install -m 755 "$binary" "$work/root/usr/local/bin/"
    { ldd "$binary" 2>/dev/null || true; } | { grep -o '/[^ ]*' || true; } | xargs -r cp -L --parents -t "$work/root"
  done
  tar -C "$work/root" -cf "$work/layer.tar" .
  layer=$(sha256sum "$work/layer.tar" | cut -d' ' -f1)
  jq -n --arg entry "/usr/local/bin/$(basename "$1")" --arg layer "sha256:$layer" \
    --arg architecture "$(dpkg --print-architecture)" \
    '{architecture: $architecture, os: "linux", rootfs: {type: "layers", diff_ids: [$layer]},
      config: {Entrypoint: [$entry], Env: ["PATH=/usr/local/bin"], User: "65532:65532"}}' >"$work/config.json"
  jq -n --arg name "$name" '[{Config: "config.json", RepoTags: [$name], Layers: ["layer.tar"]}]' >"$work/manifest.json"
  tar -C "$work" -c config.json manifest.json layer.tar | containers images import - >/dev/null
  rm -rf "$work"
}

# Runs on the host. Everything else in this file runs inside the namespaces.
cluster_namespaces() {
  mkdir "$CLUSTER"
  launch namespaces unshare --net --mount sleep infinity
  await namespaces grep -qx sleep "/proc/$(pid_of namespaces)/comm"
}

cluster_network() {
  local setting file
  mount --make-rshared /
  mount -t tmpfs tmpfs /run
  mkdir "$CLUSTER/logs"
  mount --bind "$CLUSTER/logs" /var/log
  ip link set lo up
  ip link add cni0 type bridge
  # A bridge otherwise takes the lowest address among its ports, which changes as pods come and go.
  ip link set cni0 address 02:00:0a:58:00:01
  ip addr add $NODE/24 dev cni0
  ip link set cni0 up
  ip route add 10.96.0.0/24 dev cni0
  # The kubelet rewrites these machine-wide settings unless it reads the values it wants.
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    file=$CLUSTER/sysctl-$(basename "${setting%=*}")
    echo "${setting#*=}" >"$file"
    mount --bind "$file" "/proc/sys/${setting%=*}"
  done
}

cluster_credentials() {
  local token
  openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=kubernetes-ca \
    -keyout "$CLUSTER/ca.key" -out "$CLUSTER/ca.crt"
  # rustls refuses a server whose certificate is itself an authority.
  openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=kubernetes -CA "$CLUSTER/ca.crt" \
    -CAkey "$CLUSTER/ca.key" -keyout "$CLUSTER/tls.key" -out "$CLUSTER/tls.crt" -addext basicConstraints=CA:FALSE \
    -addext "subjectAltName=IP:$NODE,IP:10.96.0.1,DNS:kubernetes.default.svc"
  token=$(openssl rand -hex 16)
  echo "$token,admin,admin,system:masters" >"$CLUSTER/tokens.csv"
  kubectl config set-cluster testbed --server="https://$NODE:6443" --certificate-authority="$CLUSTER/ca.crt"
  kubectl config set-credentials admin --token="$token"
  kubectl config set-context testbed --cluster=testbed --user=admin
  kubectl config use-context testbed
} >"$RUN/credentials.log" 2>&1

control_plane() {
  launch etcd etcd --data-dir "$CLUSTER/etcd"
  launch apiserver kube-apiserver --etcd-servers=http://127.0.0.1:2379 --advertise-address=$NODE \
    --tls-cert-file="$CLUSTER/tls.crt" --tls-private-key-file="$CLUSTER/tls.key" \
    --token-auth-file="$CLUSTER/tokens.csv" --authorization-mode=RBAC \
    --enable-admission-plugins=OwnerReferencesPermissionEnforcement \
    --service-cluster-ip-range=10.96.0.0/24 --kubelet-preferred-address-types=InternalIP \
    --service-account-issuer=https://kubernetes.default.svc --service-account-key-file="$CLUSTER/tls.key" \
    --service-account-signing-key-file="$CLUSTER/tls.key"
  ready_when apiserver kubectl get --raw /readyz
  launch controllers kube-controller-manager --kubeconfig="$KUBECONFIG" --leader-elect=false \
    --root-ca-file="$CLUSTER/ca.crt" --service-account-private-key-file="$CLUSTER/tls.key" \
    --flex-volume-plugin-dir="$CLUSTER/flex"
  launch scheduler kube-scheduler --kubeconfig="$KUBECONFIG" --leader-elect=false
}

container_runtime() {
  mkdir "$CLUSTER/cni"
  cat >"$CLUSTER/cni/10-bridge.conflist" <<JSON
{"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "cni0", "isDefaultGateway": true,
  "ipam": {"type": "host-local", "subnet": "10.88.0.0/24", "dataDir": "$CLUSTER/ipam"}}]}
JSON
  cat >"$CLUSTER/containerd.toml" <<TOML
version = 2
root = "$CLUSTER/containerd"
grpc.address = "$CLUSTER/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
restrict_oom_score_adj = true
disable_apparmor = true
disable_cgroup = true
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$CLUSTER/cni" }
TOML
  launch containerd containerd -c "$CLUSTER/containerd.toml"
  ready_when containerd containers version
  echo 'int pause(void); int main(void) { for (;;) pause(); }' | cc -static -x c -o "$CLUSTER/pause" -
  load_image localhost/pause:1 "$CLUSTER/pause"
}

node() {
  cat >"$CLUSTER/kubelet.yaml" <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://$CLUSTER/containerd.sock
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
featureGates: {KubeletInUserNamespace: true}
failCgroupV1: false
failSwapOn: false
cgroupsPerQOS: false
enforceNodeAllocatable: []
evictionHard: {}
imageGCHighThresholdPercent: 100
oomScoreAdj: 0
resolvConf: ""
volumePluginDir: $CLUSTER/flex
YAML
  launch kubelet kubelet --config="$CLUSTER/kubelet.yaml" --kubeconfig="$KUBECONFIG" \
    --root-dir="$CLUSTER/kubelet" --cert-dir="$CLUSTER/pki" --hostname-override=node --node-ip=$NODE
  launch kube-proxy kube-proxy --kubeconfig="$KUBECONFIG" --hostname-override=node \
    --conntrack-max-per-core=0 --oom-score-adj=0 --proxy-mode=nftables
  ready_when kubelet kubectl wait --for=condition=Ready node/node --timeout=1s
  await controllers kubectl get serviceaccount default
}

# There is no provisioner. Each of these volumes serves one claim of up to 10Gi, once.
volumes() {
  local number
  mkdir "$CLUSTER/volumes"
  {
    echo '{"apiVersion": "storage.k8s.io/v1", "kind": "StorageClass", "provisioner": "kubernetes.io/no-provisioner",
      "metadata": {"name": "standard", "annotations": {"storageclass.kubernetes.io/is-default-class": "true"}}}'
    for number in {1..24}; do
      mkdir -m 777 "$CLUSTER/volumes/$number"
      printf '{"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": "volume-%s"}, "spec": {
        "storageClassName": "standard", "capacity": {"storage": "10Gi"}, "accessModes": ["ReadWriteOnce"],
        "hostPath": {"path": "%s"}}}\n' "$number" "$CLUSTER/volumes/$number"
    done
  } | kubectl create -f - >/dev/null
}

cluster_up() {
  say "starting Kubernetes (about 15 s)"
  export KUBECONFIG=$CLUSTER/kubeconfig
  cluster_credentials
  control_plane
  container_runtime
  node
  volumes
  publish "KUBECONFIG=$KUBECONFIG" "KUBECACHEDIR=$CLUSTER/kubectl-cache"
}

# Containers and their shims outlive containerd. They are the processes that see this cluster's
# private /run, and those processes' descendants.
cluster_down() {
  local namespace process members=()
  running namespaces || return 0
  stop_server kubelet
  stop_server containerd
  namespace=$(readlink "/proc/$(pid_of namespaces)/ns/mnt")
  for process in $(ps -o pid= -C containerd-shim-runc-v2,containerd-shim); do
    [ "$(readlink "/proc/$process/ns/mnt")" = "$namespace" ] || continue
    mapfile -t -O ${#members[@]} members < <(descendants "$process" && echo "$process")
  done
  ((${#members[@]} == 0)) || kill -KILL "${members[@]}" 2>/dev/null || true
  for process in "${members[@]}"; do
    while alive "$process"; do sleep 0.05; done
  done
}

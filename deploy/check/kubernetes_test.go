package check

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// crashed is the exit status of a program that has crashed.
const crashed = 134

type manifests struct {
	master, workers batch.Job
	service         core.Service
	secret          core.Secret
	config          core.ConfigMap
	claims          []string
}

// render runs kustomize on the manifests, with the number of shards changed as
// a user would, and decodes each object as strictly as the API server can.
func render(t *testing.T, shards int) (m manifests) {
	dir := t.TempDir()
	for _, path := range strings.Fields(run(t, "git", "-C", root, "ls-files", "deploy/kubernetes")) {
		content, err := os.ReadFile(filepath.Join(root, path))
		must(t, err)
		edited := strings.Replace(string(content), "completions: 4", fmt.Sprint("completions: ", shards), 1)
		must(t, os.WriteFile(filepath.Join(dir, filepath.Base(path)), []byte(edited), 0o666))
	}
	run(t, bin+"/spyglass", "keygen", "--out", filepath.Join(dir, "credentials"))
	built, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	must(t, err)
	for _, r := range built.Resources() {
		var into any
		switch kind := r.GetApiVersion() + " " + r.GetKind(); {
		case kind == "batch/v1 Job" && r.GetName() == "spyglass-master":
			into = &m.master
		case kind == "batch/v1 Job":
			into = &m.workers
		case kind == "v1 Service":
			into = &m.service
		case kind == "v1 Secret":
			into = &m.secret
		case kind == "v1 ConfigMap":
			into = &m.config
		case kind == "v1 PersistentVolumeClaim":
			into = new(core.PersistentVolumeClaim)
			m.claims = append(m.claims, r.GetName())
		default:
			t.Fatalf("unexpected %s", kind)
		}
		text, err := r.MarshalJSON()
		must(t, err)
		if unknown, err := json.UnmarshalStrict(text, into); err != nil || len(unknown) > 0 {
			t.Fatalf("%s: %v %v", r.GetName(), err, unknown)
		}
	}
	return m
}

// These are the rules that the API's types do not express.
func TestManifestsKeepTheRules(t *testing.T) {
	m := render(t, 7)
	expect := func(ok bool, rule string) {
		t.Helper()
		if !ok {
			t.Error("broken:", rule)
		}
	}
	w := m.workers.Spec
	expect(*w.CompletionMode == batch.IndexedCompletion && *w.Completions == 7 && *w.Parallelism == 7, "all indices run at once")
	expect(slices.Contains(m.master.Spec.Template.Spec.Containers[0].Env, core.EnvVar{Name: "SPYGLASS_SHARDS", Value: "7"}), "the master knows the number of shards")
	expect(m.service.Spec.ClusterIP == core.ClusterIPNone && m.service.Spec.PublishNotReadyAddresses, "pods have names before they are ready")
	for _, job := range []batch.Job{m.master, m.workers} {
		pod, rules := job.Spec.Template.Spec, job.Spec.PodFailurePolicy.Rules
		c := pod.Containers[0]
		expect(pod.RestartPolicy == core.RestartPolicyNever, "a podFailurePolicy needs restartPolicy Never")
		expect(rules[0].Action == batch.PodFailurePolicyActionIgnore && rules[0].OnPodConditions[0].Type == core.DisruptionTarget, "disruptions are ignored, before any other rule")
		codes := rules[1].OnExitCodes
		expect(rules[1].Action == batch.PodFailurePolicyActionFailJob && *codes.ContainerName == c.Name && slices.Contains(codes.Values, 2) && slices.IsSorted(codes.Values), "exit 2 fails the job")
		expect(!slices.Contains(codes.Values, crashed) && *cmp.Or(pod.ShareProcessNamespace, new(false)), "a crash is retried")
		expect(pod.Subdomain == m.service.Name, "the pod is in the Service's domain")
		for label, value := range m.service.Spec.Selector {
			expect(job.Spec.Template.Labels[label] == value, "the Service selects the pod")
		}
		s := c.SecurityContext
		expect(*pod.SecurityContext.RunAsNonRoot && pod.SecurityContext.SeccompProfile.Type == core.SeccompProfileTypeRuntimeDefault &&
			!*s.AllowPrivilegeEscalation && slices.Equal(s.Capabilities.Drop, []core.Capability{"ALL"}), "the restricted Pod Security Standard")
		expect(len(c.Resources.Requests) == 2 && len(c.Resources.Limits) == 2, "CPU and memory are bounded")
		for _, v := range pod.Volumes {
			expect(v.Secret != nil && v.Secret.SecretName == m.secret.Name || v.PersistentVolumeClaim != nil && slices.Contains(m.claims, v.PersistentVolumeClaim.ClaimName), "volumes exist")
		}
	}
}

// kubelet runs pods as containers on a network of their own.
type kubelet struct {
	manifests
	t       *testing.T
	network string
	subnet  string            // the first three numbers of its addresses
	dirs    map[string]string // by the name of a Secret or claim
	pods    int
}

// start runs a pod of the job with the manifest's own command, environment, mounts and restrictions.
func (k *kubelet) start(job batch.Job, index int) (p *process, ip string) {
	k.pods++
	pod, name := job.Spec.Template.Spec, fmt.Sprint(k.network, "-", k.pods)
	c, user := pod.Containers[0], pod.SecurityContext
	const reservedAddresses = 10 // Docker takes the lowest addresses for itself
	ip = fmt.Sprint(k.subnet, ".", reservedAddresses+k.pods)
	args := []string{
		"run", "--rm", "--name", name, "--network", k.network, "--ip", ip, "--dns=127.0.0.1",
		fmt.Sprintf("--user=%d:%d", *user.RunAsUser, *user.RunAsGroup), fmt.Sprint("--group-add=", *user.FSGroup),
		fmt.Sprint("--read-only=", *c.SecurityContext.ReadOnlyRootFilesystem), "--cap-drop=ALL", "--security-opt=no-new-privileges",
	}
	if pod.ShareProcessNamespace != nil && *pod.ShareProcessNamespace {
		args = append(args, "--init") // in place of the pod's pause process
	}
	if pod.Hostname != "" {
		args = append(args, "--network-alias", pod.Hostname+"."+pod.Subdomain)
	}
	for _, from := range c.EnvFrom {
		if from.ConfigMapRef.Name != k.config.Name {
			k.t.Fatalf("no ConfigMap is named %s", from.ConfigMapRef.Name)
		}
		for name, value := range k.config.Data {
			args = append(args, "--env", name+"="+value)
		}
	}
	fields := map[string]string{"status.podIP": ip, "metadata.annotations['" + batch.JobCompletionIndexAnnotation + "']": fmt.Sprint(index)}
	var references []string
	for _, env := range c.Env {
		if env.ValueFrom != nil {
			env.Value = fields[env.ValueFrom.FieldRef.FieldPath]
		}
		args = append(args, "--env", env.Name+"="+env.Value)
		references = append(references, "$("+env.Name+")", env.Value)
	}
	for _, mount := range c.VolumeMounts {
		v := pod.Volumes[slices.IndexFunc(pod.Volumes, func(v core.Volume) bool { return v.Name == mount.Name })]
		var dir string
		if v.Secret != nil {
			dir = k.t.TempDir()
			for file, content := range k.secret.Data {
				must(k.t, os.WriteFile(filepath.Join(dir, file), content, os.FileMode(*v.Secret.DefaultMode)))
			}
		} else {
			dir = k.dirs[v.PersistentVolumeClaim.ClaimName]
		}
		run(k.t, "chgrp", "-R", fmt.Sprint(*user.FSGroup), dir)
		must(k.t, os.Chmod(dir, 0o770))
		args = append(args, fmt.Sprintf("--mount=type=bind,source=%s,target=%s,readonly=%t", dir, mount.MountPath, mount.ReadOnly))
	}
	args = append(args, runName)
	for _, word := range slices.Concat(c.Command, c.Args) {
		args = append(args, strings.NewReplacer(references...).Replace(word))
	}
	return start(k.t, exec.Command("docker", args...)), ip
}

// url returns the address that a probe of the job's pod calls.
func url(job batch.Job, probe *core.Probe, ip string) string {
	ports := job.Spec.Template.Spec.Containers[0].Ports
	port := ports[slices.IndexFunc(ports, func(p core.ContainerPort) bool { return p.Name == probe.HTTPGet.Port.String() })]
	return fmt.Sprintf("http://%s:%d%s", ip, port.ContainerPort, probe.HTTPGet.Path)
}

func TestManifestsTrainAsContainers(t *testing.T) {
	const shards = 3
	run(t, root+"/deploy/image", runName)
	k := &kubelet{manifests: render(t, shards), t: t, network: runName + "-pods"}
	k.dirs = map[string]string{"spyglass-shards": generate(t, shards), "spyglass-state": t.TempDir()}
	// A pod's address is known before it starts, and Docker allows that only on a
	// subnet that was asked for. So Docker first picks one that is free.
	run(t, "docker", "network", "create", k.network)
	subnet := run(t, "docker", "network", "inspect", "--format={{(index .IPAM.Config 0).Subnet}}", k.network)
	run(t, "docker", "network", "rm", k.network)
	run(t, "docker", "network", "create", "--subnet", subnet, k.network)
	t.Cleanup(func() { run(t, "docker", "network", "rm", k.network) })
	k.subnet = subnet[:strings.LastIndex(subnet, ".")]

	crashing, _ := k.start(k.workers, 0)
	crashing.waitForLog("waiting for the master")
	must(t, syscall.Kill(programPID(t, k.network+"-1"), syscall.SIGSEGV))
	crashing.expectExit(crashed)

	first, workerIP := k.start(k.workers, 0)
	first.waitForLog("waiting for the master")
	master, masterIP := k.start(k.master, 0)
	master.waitForLog("a worker joined")
	m, w := k.master.Spec.Template.Spec.Containers[0], k.workers.Spec.Template.Spec.Containers[0]
	first.waitUntil("readiness", func() bool { return get(url(k.workers, w.ReadinessProbe, workerIP)) != "" })
	if get(url(k.master, m.LivenessProbe, masterIP)) == "" || get(url(k.workers, w.LivenessProbe, workerIP)) == "" {
		t.Error("a liveness probe fails")
	}
	if ready := url(k.master, m.ReadinessProbe, masterIP); get(ready) != "" || get(strings.Replace(ready, "readyz", "metrics", 1)) != "" {
		t.Error("the master is ready without its workers, or shows its metrics to a caller without credentials")
	}
	all := []*process{master, first}
	for index := 1; index < shards; index++ {
		p, _ := k.start(k.workers, index)
		all = append(all, p)
	}
	for _, p := range all {
		p.expectExit(0)
	}
	checkModel(t, filepath.Join(k.dirs["spyglass-state"], "model.json"), k.dirs["spyglass-shards"], 1e-4)
}

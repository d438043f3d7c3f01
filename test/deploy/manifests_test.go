package deploy

import (
	"cmp"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	strictjson "sigs.k8s.io/json"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"
)

const influxToken = "a/token+as=InfluxDB makes them"

// manifests are one kustomization's objects, and the Secret that its user is told to create.
type manifests struct {
	workloads  map[string]workload
	configMaps map[string]core.ConfigMap
	services   []core.Service
	policies   []networking.NetworkPolicy
	budgets    []policy.PodDisruptionBudget
	secret     core.Secret
	nats       apps.StatefulSet
}

// workload is a Deployment or a StatefulSet, each of whose pods has one container.
type workload struct {
	core.PodTemplateSpec
	selector *meta.LabelSelector
	replicas int32
	claims   []core.PersistentVolumeClaim
}

func eachKustomization(t *testing.T, test func(*testing.T, *manifests)) {
	for _, dir := range []string{"base", "overlays/production"} {
		t.Run(filepath.Base(dir), func(t *testing.T) { test(t, build(t, dir)) })
	}
}

// decode refuses unknown and repeated fields, as the API server's strict validation does.
func decode[T any](t *testing.T, text []byte) (object T) {
	t.Helper()
	complaints, err := strictjson.UnmarshalStrict(text, &object)
	if err != nil || len(complaints) > 0 {
		t.Fatalf("%v %v in %s", err, complaints, text)
	}
	return object
}

func build(t *testing.T, dir string) *manifests {
	t.Helper()
	built, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(repository, "k8s", dir))
	check(t, err)
	m := &manifests{workloads: map[string]workload{}, configMaps: map[string]core.ConfigMap{}, secret: newSecret(t)}
	for _, object := range built.Resources() {
		text, err := object.MarshalJSON()
		check(t, err)
		if namespace := cmp.Or(object.GetNamespace(), object.GetName()); namespace != "volstream" {
			t.Errorf("%s is outside the namespace", object.CurId())
		}
		switch kind := object.GetApiVersion() + " " + object.GetKind(); kind {
		case "v1 Namespace":
			decode[core.Namespace](t, text)
		case "v1 ConfigMap":
			m.configMaps[object.GetName()] = decode[core.ConfigMap](t, text)
		case "v1 Service":
			m.services = append(m.services, decode[core.Service](t, text))
		case "apps/v1 Deployment":
			spec := decode[apps.Deployment](t, text).Spec
			m.workloads[object.GetName()] = workload{spec.Template, spec.Selector, *cmp.Or(spec.Replicas, new(int32(1))), nil}
		case "apps/v1 StatefulSet":
			m.nats = decode[apps.StatefulSet](t, text)
			spec := m.nats.Spec
			m.workloads[object.GetName()] = workload{spec.Template, spec.Selector, *spec.Replicas, spec.VolumeClaimTemplates}
		case "networking.k8s.io/v1 NetworkPolicy":
			m.policies = append(m.policies, decode[networking.NetworkPolicy](t, text))
		case "policy/v1 PodDisruptionBudget":
			m.budgets = append(m.budgets, decode[policy.PodDisruptionBudget](t, text))
		default:
			t.Fatalf("unexpected %s %s; no Secret may be committed", kind, object.GetName())
		}
	}
	return m
}

func newSecret(t *testing.T) core.Secret {
	t.Helper()
	script := exec.Command(repository + "/k8s/new-secret.sh")
	script.Env = []string{"PATH=" + os.Getenv("PATH"), "INFLUX_TOKEN=" + influxToken}
	text, err := script.Output()
	check(t, err)
	text, err = yaml.YAMLToJSONStrict(text)
	check(t, err)
	return decode[core.Secret](t, text)
}

func selects(t *testing.T, selector *meta.LabelSelector, set map[string]string) bool {
	t.Helper()
	parsed, err := meta.LabelSelectorAsSelector(selector)
	check(t, err)
	return parsed.Matches(labels.Set(set))
}

func (w workload) container() core.Container { return w.Spec.Containers[0] }

// port returns the number of a port that the container must declare.
func (w workload) port(t *testing.T, port intstr.IntOrString) int {
	t.Helper()
	for _, declared := range w.container().Ports {
		if declared.Name == port.String() || declared.ContainerPort == port.IntVal {
			return int(declared.ContainerPort)
		}
	}
	t.Fatalf("%v declares no port %s", w.Labels, port.String())
	return 0
}

func (w workload) probes() (found []*core.Probe) {
	for _, probe := range []*core.Probe{w.container().StartupProbe, w.container().LivenessProbe, w.container().ReadinessProbe} {
		if probe != nil {
			found = append(found, probe)
		}
	}
	return found
}

func (m *manifests) configMap(t *testing.T, name string) map[string]string {
	t.Helper()
	found, ok := m.configMaps[name]
	if !ok {
		t.Fatalf("there is no ConfigMap %s", name)
	}
	return found.Data
}

// pod does the kubelet's work: it resolves the variables and mounts the volumes.
func (m *manifests) pod(t *testing.T, name string, w workload) *container {
	t.Helper()
	spec := w.container()
	c := newContainer(t, name, spec.Args)
	for _, source := range spec.EnvFrom {
		maps.Copy(c.env, m.configMap(t, source.ConfigMapRef.Name))
	}
	for _, variable := range spec.Env {
		if m.lacksOptional(variable) && c.env[variable.Name] != "" {
			continue
		}
		c.env[variable.Name] = m.resolve(t, c, variable)
	}
	volumes := m.volumes(t, w)
	for _, mount := range spec.VolumeMounts {
		files, ok := volumes[mount.Name]
		if !ok {
			t.Fatalf("%s has no volume %s", name, mount.Name)
		}
		c.mountFolder(t, mount.MountPath)
		for file, content := range files {
			c.mountFile(t, mount.MountPath+"/"+file, []byte(content))
		}
	}
	return c
}

// lacksOptional reports whether the kubelet would leave a variable as envFrom set it.
func (m *manifests) lacksOptional(variable core.EnvVar) bool {
	if variable.ValueFrom == nil || variable.ValueFrom.SecretKeyRef == nil {
		return false
	}
	reference := variable.ValueFrom.SecretKeyRef
	_, present := m.secret.Data[reference.Key]
	return !present && reference.Optional != nil && *reference.Optional
}

func (m *manifests) resolve(t *testing.T, c *container, variable core.EnvVar) string {
	t.Helper()
	value := variable.Value
	var found bool
	switch from := variable.ValueFrom; {
	case from == nil:
		// Only the variables before this one are expanded.
		for name, earlier := range c.env {
			value = strings.ReplaceAll(value, "$("+name+")", earlier)
		}
		found = !strings.Contains(value, "$(")
	case from.SecretKeyRef != nil:
		secret, ok := m.secret.Data[from.SecretKeyRef.Key]
		value, found = string(secret), ok && from.SecretKeyRef.Name == m.secret.Name
	case from.ConfigMapKeyRef != nil:
		value, found = m.configMap(t, from.ConfigMapKeyRef.Name)[from.ConfigMapKeyRef.Key]
	default:
		value, found = c.name, from.FieldRef.FieldPath == "metadata.name"
	}
	if !found {
		t.Fatalf("%s: %s refers to something that does not exist", c.name, variable.Name)
	}
	return value
}

// volumes returns the files in each volume.
func (m *manifests) volumes(t *testing.T, w workload) map[string]map[string]string {
	t.Helper()
	volumes := map[string]map[string]string{}
	for _, claim := range w.claims {
		volumes[claim.Name] = nil
	}
	for _, volume := range w.Spec.Volumes {
		if volume.ConfigMap != nil {
			volumes[volume.Name] = m.configMap(t, volume.ConfigMap.Name)
			continue
		}
		volumes[volume.Name] = map[string]string{}
		for _, source := range volume.Projected.Sources {
			maps.Copy(volumes[volume.Name], m.configMap(t, source.ConfigMap.Name))
		}
	}
	return volumes
}

package deploy

import (
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	core "k8s.io/api/core/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestEveryServiceHasADeployment(t *testing.T) {
	completions, err := exec.Command(binary, "__complete", "serve", "").Output()
	check(t, err)
	names, _, _ := strings.Cut(string(completions), ":")
	services := strings.Fields(names)
	eachKustomization(t, func(t *testing.T, m *manifests) {
		if len(m.workloads) != len(services)+1 {
			t.Errorf("%d workloads, want NATS and %v", len(m.workloads), services)
		}
		for _, service := range services {
			if w, ok := m.workloads["volstream-"+service]; !ok || !slices.Equal(w.container().Args, []string{"serve", service}) {
				t.Errorf("no Deployment runs %s", service)
			}
		}
	})
}

func TestPodsAreConfined(t *testing.T) {
	is := func(value *bool, want bool) bool { return value != nil && *value == want }
	eachKustomization(t, func(t *testing.T, m *manifests) {
		for name, w := range m.workloads {
			pod, c := w.Spec.SecurityContext, w.container()
			for rule, holds := range map[string]bool{
				"have one container":      len(w.Spec.Containers) == 1,
				"run as a non-root user":  is(pod.RunAsNonRoot, true) && *pod.RunAsUser != 0,
				"use a seccomp profile":   pod.SeccompProfile.Type == core.SeccompProfileTypeRuntimeDefault,
				"gain no privileges":      is(c.SecurityContext.AllowPrivilegeEscalation, false),
				"drop all capabilities":   slices.Contains(c.SecurityContext.Capabilities.Drop, "ALL"),
				"have a read-only root":   is(c.SecurityContext.ReadOnlyRootFilesystem, true),
				"get no API token":        is(w.Spec.AutomountServiceAccountToken, false),
				"get no service links":    is(w.Spec.EnableServiceLinks, false),
				"have both probes":        c.LivenessProbe != nil && c.ReadinessProbe != nil,
				"request CPU and memory":  !c.Resources.Requests.Cpu().IsZero() && !c.Resources.Requests.Memory().IsZero(),
				"have a limit on memory":  c.Resources.Limits.Memory().Cmp(*c.Resources.Requests.Memory()) >= 0,
				"run an image with a tag": strings.Contains(c.Image, ":") && !strings.HasSuffix(c.Image, ":latest"),
			} {
				if !holds {
					t.Errorf("%s must %s", name, rule)
				}
			}
		}
	})
}

func (m *manifests) selected(t *testing.T, selector *meta.LabelSelector) (names []string) {
	for name, w := range m.workloads {
		if selects(t, selector, w.Labels) {
			names = append(names, name)
		}
	}
	return names
}

func TestSelectorsFindTheirPods(t *testing.T) {
	eachKustomization(t, func(t *testing.T, m *manifests) {
		budgets := map[string]int{}
		for _, budget := range m.budgets {
			budgets[strings.Join(m.selected(t, budget.Spec.Selector), " ")]++
		}
		for name, w := range m.workloads {
			if found := m.selected(t, w.selector); !slices.Equal(found, []string{name}) {
				t.Errorf("%s selects the pods of %v", name, found)
			}
			if replicated := *m.nats.Spec.Replicas > 1; replicated && (w.replicas < 2 || budgets[name] != 1) {
				t.Errorf("%s has %d replicas and %d disruption budgets of its own", name, w.replicas, budgets[name])
			}
		}
		for _, service := range m.services {
			behind := m.selected(t, &meta.LabelSelector{MatchLabels: service.Spec.Selector})
			if len(behind) == 0 {
				t.Errorf("the Service %s selects no pod", service.Name)
			}
			for _, name := range behind {
				m.workloads[name].port(t, service.Spec.Ports[0].TargetPort)
			}
		}
	})
}

// startNATS starts every pod of the StatefulSet, and enters its Services into the network.
func (m *manifests) startNATS(t *testing.T, n network) (servers []*server.Server) {
	t.Helper()
	w := m.workloads[m.nats.Name]
	if image := w.container().Image; image != natsImage {
		t.Errorf("NATS is %s, but the tests run %s", image, natsImage)
	}
	podName := func(i int32) string { return fmt.Sprint(m.nats.Name, "-", i) }
	peerName := func(i int32) string { return podName(i) + "." + m.nats.Spec.ServiceName }
	options := m.pod(t, podName(0), w).natsOptions(t)
	// The rest is for the Raft logs, and for blocks that are not yet compacted.
	if disk := w.claims[0].Spec.Resources.Requests.Storage().Value(); options.JetStreamMaxStore > disk*3/4 {
		t.Errorf("max_file_store is %d, on a volume of %d", options.JetStreamMaxStore, disk)
	}
	var clientAddress string
	for _, service := range m.services {
		if !selects(t, &meta.LabelSelector{MatchLabels: service.Spec.Selector}, w.Labels) {
			continue
		}
		switch port := service.Spec.Ports[0]; {
		case w.port(t, port.TargetPort) == options.Port:
			clientAddress = fmt.Sprint(service.Name, ":", port.Port)
		case service.Name == m.nats.Spec.ServiceName && service.Spec.ClusterIP == core.ClusterIPNone && service.Spec.PublishNotReadyAddresses:
			for i := range w.replicas {
				n[fmt.Sprint(peerName(i), ":", w.port(t, port.TargetPort))] = freeAddress(t)
			}
		}
	}
	for i := range w.replicas {
		servers = append(servers, m.pod(t, podName(i), w).startNATS(t, n, peerName(i)))
	}
	for _, s := range servers {
		for _, probe := range w.probes() {
			if port := w.port(t, probe.HTTPGet.Port); port != options.HTTPPort {
				t.Errorf("NATS is probed on %d, but answers on %d", port, options.HTTPPort)
			}
			awaitHTTP(t, "http://"+s.MonitorAddr().String()+probe.HTTPGet.Path, "", "ok")
		}
	}
	n[clientAddress] = servers[0].Addr().String()
	return servers
}

func TestManifestsGiveSmiles(t *testing.T) {
	eachKustomization(t, func(t *testing.T, m *manifests) {
		influx := startInflux(t, "volstream", "volstream", influxToken)
		n := network{"influxdb.influxdb:8086": influx.address}
		servers := m.startNATS(t, n)
		processes := map[string]*process{}
		for name, w := range m.workloads {
			if name != m.nats.Name {
				processes[name] = m.pod(t, name, w).start(t, n)
			}
		}
		for name, p := range processes {
			for _, probe := range m.workloads[name].probes() {
				if port := m.workloads[name].port(t, probe.HTTPGet.Port); strconv.Itoa(port) != p.port {
					t.Errorf("%s is probed on %d, but listens on %s", name, port, p.port)
				}
				p.await(t, probe.HTTPGet.Path, "", "status")
			}
		}
		for _, s := range servers {
			checkStreamsFit(t, s, len(servers))
		}
		as := func(user string, s *server.Server) *nats.Conn {
			return connect(t, s.ClientURL(), nats.UserInfo(user, string(m.secret.Data["nats-"+user+"-password"])))
		}
		expectSmile(t, as("desk", servers[len(servers)-1]), func() { sendSampleTicks(t, as("feed", servers[len(servers)/2])) })
		processes["volstream-gateway"].await(t, "/v1/markets/"+sampleMarket+"/smiles", string(m.secret.Data["http-token"]), `"alpha"`)
		influx.awaitSmile(t)
		as("control", servers[0])
	})
}

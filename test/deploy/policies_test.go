package deploy

import (
	"slices"
	"testing"

	networking "k8s.io/api/networking/v1"
)

// endpoint is a pod in volstream's namespace, or else any pod in a namespace with some labels.
type endpoint struct{ pod, namespace map[string]string }

// permits applies the policies of one end of a connection.
func (m *manifests) permits(t *testing.T, direction networking.PolicyType, own, other endpoint, port int) bool {
	matches := func(peers []networking.NetworkPolicyPeer, ports []networking.NetworkPolicyPort) bool {
		isPeer := func(peer networking.NetworkPolicyPeer) bool {
			if peer.NamespaceSelector != nil {
				return selects(t, peer.NamespaceSelector, other.namespace)
			}
			return other.pod != nil && selects(t, peer.PodSelector, other.pod)
		}
		isPort := func(p networking.NetworkPolicyPort) bool { return p.Port.IntValue() == port }
		return (len(peers) == 0 || slices.ContainsFunc(peers, isPeer)) && (len(ports) == 0 || slices.ContainsFunc(ports, isPort))
	}
	isolated, allowed := false, false
	for _, policy := range m.policies {
		if own.pod == nil || !slices.Contains(policy.Spec.PolicyTypes, direction) || !selects(t, &policy.Spec.PodSelector, own.pod) {
			continue
		}
		isolated = true
		for _, rule := range policy.Spec.Ingress {
			allowed = allowed || direction == networking.PolicyTypeIngress && matches(rule.From, rule.Ports)
		}
		for _, rule := range policy.Spec.Egress {
			allowed = allowed || direction == networking.PolicyTypeEgress && matches(rule.To, rule.Ports)
		}
	}
	return allowed || !isolated
}

func TestNetworkPoliciesAllowOnlyWhatIsNeeded(t *testing.T) {
	eachKustomization(t, func(t *testing.T, m *manifests) {
		ends := map[string]endpoint{
			"client":     {namespace: map[string]string{"volstream/client": "true"}},
			"prometheus": {namespace: map[string]string{"volstream/metrics": "true"}},
			"elsewhere":  {},
		}
		for name, w := range m.workloads {
			ends[name] = endpoint{pod: w.Labels}
		}
		expect := func(want bool, from, to string, port int) {
			t.Helper()
			got := m.permits(t, networking.PolicyTypeEgress, ends[from], ends[to], port) &&
				m.permits(t, networking.PolicyTypeIngress, ends[to], ends[from], port)
			if got != want {
				t.Errorf("%s to %s:%d: allowed is %v, want %v", from, to, port, got, want)
			}
		}
		expect(true, "client", "nats", 4222)
		expect(false, "client", "nats", 6222)
		expect(false, "client", "nats", 8222)
		expect(false, "elsewhere", "nats", 4222)
		for name := range m.workloads {
			service, gateway := name != "nats", name == "volstream-gateway"
			expect(true, name, "elsewhere", 53)
			expect(service, name, "nats", 4222)
			expect(!service, name, "nats", 6222)
			expect(service, "prometheus", name, 8080)
			expect(gateway, "client", name, 8080)
			expect(false, "elsewhere", name, 8080)
			expect(gateway || name == "volstream-recorder", name, "elsewhere", 8086)
			expect(name == "volstream-notifier", name, "elsewhere", 9093)
		}
	})
}

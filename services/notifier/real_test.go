package notifier_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services/notifier"
)

const alertmanagerConfig = `route: {receiver: desk, %s}
receivers: [{name: desk, webhook_configs: [{url: %q}]}]
`

// realAlertmanager is the program itself on loopback, and a record of whom it has notified.
type realAlertmanager struct {
	url string
	// told has keys such as "a firing".
	told sync.Map
}

func startAlertmanager(t *testing.T, timing string) *realAlertmanager {
	binary, err := exec.LookPath("prometheus-alertmanager")
	if err != nil {
		binary, err = exec.LookPath("alertmanager")
	}
	if err != nil {
		testenv.Missing(t, "Alertmanager on the PATH (Debian: prometheus-alertmanager)")
	}
	m := new(realAlertmanager)
	desk := httptest.NewServer(http.HandlerFunc(m.hear))
	t.Cleanup(desk.Close)
	dir := t.TempDir()
	config := filepath.Join(dir, "alertmanager.yml")
	if err := os.WriteFile(config, fmt.Appendf(nil, alertmanagerConfig, timing, desk.URL), 0o600); err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	_ = listener.Close()
	process := exec.Command(binary, "--config.file="+config, "--storage.path="+dir,
		"--web.listen-address="+address, "--cluster.listen-address=")
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
	m.url = "http://" + address
	testenv.Eventually(t, func() error {
		response, err := http.Get(m.url + "/-/ready")
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
	return m
}

func (m *realAlertmanager) hear(_ http.ResponseWriter, r *http.Request) {
	var notification struct {
		Alerts []struct {
			Status string
			Labels map[string]string
		}
	}
	_ = json.NewDecoder(r.Body).Decode(&notification)
	for _, each := range notification.Alerts {
		m.told.Store(each.Labels["alert_id"]+" "+each.Status, true)
	}
}

// checkShortAlertsGetThrough sends two alerts that end at once. The first opens a group, and so
// waits for group_wait. The second joins it just after a notification, and waits for group_interval.
func checkShortAlertsGetThrough(t *testing.T, timing string, hold, patience time.Duration) {
	managers := []*realAlertmanager{startAlertmanager(t, timing), startAlertmanager(t, timing)}
	r := newRig(t, notifier.Config{AlertmanagerURL: managers[0].url + "," + managers[1].url, AlertmanagerHold: hold})
	await := func(news string) {
		t.Helper()
		began := time.Now()
		for _, m := range managers {
			for _, told := m.told.Load(news); !told; _, told = m.told.Load(news) {
				if time.Since(began) > patience {
					t.Fatalf("nobody was told of %q; log: %s", news, &r.log)
				}
				time.Sleep(50 * time.Millisecond)
				r.now = time.Now()
				r.wait(time.Nanosecond)
			}
		}
		t.Logf("%s after %.0f s", news, time.Since(began).Seconds())
	}
	for _, id := range []string{"a", "b"} {
		r.now = time.Now()
		r.send(alert(id, events.AlertFiring), alert(id, events.AlertResolved))
		await(id + " firing")
	}
	await("b resolved")
	r.expectDropped(0)
}

func TestShortAlertsGetThroughAQuickRoute(t *testing.T) {
	checkShortAlertsGetThrough(t, "group_wait: 1s, group_interval: 2s", 5*time.Second, time.Minute)
}

func TestShortAlertsGetThroughADefaultRoute(t *testing.T) {
	if os.Getenv("VOLSTREAM_TEST_SLOW") == "" {
		t.Skip("it takes 11 minutes: set VOLSTREAM_TEST_SLOW=1")
	}
	checkShortAlertsGetThrough(t, "", 0, 6*time.Minute)
}

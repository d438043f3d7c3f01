package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/nats-io/nats.go"
	"sigs.k8s.io/yaml"
)

// loadCompose checks the file against the Compose schema, which admits no unknown key, and checks
// its references to services and volumes.
func loadCompose(t *testing.T, env types.Mapping) types.Services {
	t.Helper()
	dir, err := filepath.Abs(repository + "/deploy")
	check(t, err)
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: dir, ConfigFiles: types.ToConfigFiles([]string{filepath.Join(dir, "compose.yaml")}), Environment: env,
	})
	check(t, err)
	return project.Services
}

func composeContainer(t *testing.T, service types.ServiceConfig) *container {
	t.Helper()
	c := newContainer(t, service.Name, service.Command)
	for name, value := range service.Environment {
		c.env[name] = *value
	}
	for _, volume := range service.Volumes {
		if volume.Type == types.VolumeTypeVolume {
			c.mountFolder(t, volume.Target)
			continue
		}
		info, err := os.Stat(volume.Source)
		check(t, err)
		if info.IsDir() {
			check(t, os.CopyFS(filepath.Join(c.root, volume.Target), os.DirFS(volume.Source)))
			continue
		}
		content, err := os.ReadFile(volume.Source)
		check(t, err)
		c.mountFile(t, volume.Target, content)
	}
	return c
}

func TestComposeStaysOnLoopback(t *testing.T) {
	services := loadCompose(t, types.Mapping{})
	for name, service := range services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes port %s on %q", name, port.Published, port.HostIP)
			}
		}
		if service.Build != nil {
			_, err := os.Stat(filepath.Join(service.Build.Context, service.Build.Dockerfile))
			check(t, err)
		} else if service.HealthCheck == nil || service.HealthCheck.Test[0] != "CMD" {
			t.Errorf("%s needs a health check that uses no shell", name)
		}
	}
	if image := services["nats"].Image; image != natsImage {
		t.Errorf("NATS is %s, but the tests run %s", image, natsImage)
	}
}

func TestGrafanaIsGivenTheBucket(t *testing.T) {
	services := loadCompose(t, types.Mapping{"INFLUX_TOKEN": "chosen"})
	grafana, influx := composeContainer(t, services["grafana"]), composeContainer(t, services["influxdb"]).env
	provisioned := func(kind string, into any) {
		text, err := os.ReadFile(grafana.mounted(t, "/etc/grafana/provisioning/"+kind+"/volstream.yaml"))
		check(t, err)
		check(t, yaml.Unmarshal([]byte(os.Expand(string(text), func(name string) string { return grafana.env[name] })), into))
	}
	var file struct {
		Providers   []struct{ Options struct{ Path string } }
		Datasources []struct {
			URL            string
			JSONData       struct{ DBName string }
			SecureJSONData struct{ HTTPHeaderValue1 string }
		}
	}
	provisioned("datasources", &file)
	provisioned("dashboards", &file)
	source := file.Datasources[0]
	if source.URL != fmt.Sprint("http://influxdb:", services["influxdb"].Ports[0].Target) ||
		source.JSONData.DBName != influx["DOCKER_INFLUXDB_INIT_BUCKET"] ||
		source.SecureJSONData.HTTPHeaderValue1 != "Token chosen" || influx["DOCKER_INFLUXDB_INIT_ADMIN_TOKEN"] != "chosen" {
		t.Errorf("the data source %+v does not fit InfluxDB's setup %v", source, influx)
	}
	home := grafana.mounted(t, grafana.env["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
	if folder := grafana.mounted(t, file.Providers[0].Options.Path); filepath.Dir(home) != folder {
		t.Errorf("the home dashboard %s is not in the provisioned folder %s", home, folder)
	}
}

func TestComposeGivesSmiles(t *testing.T) {
	services := loadCompose(t, types.Mapping{})
	target := func(name string) string { return strconv.Itoa(int(services[name].Ports[0].Target)) }
	setup := composeContainer(t, services["influxdb"]).env
	influx := startInflux(t, setup["DOCKER_INFLUXDB_INIT_ORG"], setup["DOCKER_INFLUXDB_INIT_BUCKET"], setup["DOCKER_INFLUXDB_INIT_ADMIN_TOKEN"])

	natsContainer := composeContainer(t, services["nats"])
	options, broker := natsContainer.natsOptions(t), natsContainer.startNATS(t, nil, "")
	n := network{
		"influxdb:" + target("influxdb"):           influx.address,
		fmt.Sprint("nats:", options.Port):          broker.Addr().String(),
		fmt.Sprint("127.0.0.1:", options.HTTPPort): broker.MonitorAddr().String(),
	}
	healthCheck := services["nats"].HealthCheck.Test
	awaitHTTP(t, n.redirect(t, healthCheck[len(healthCheck)-1]).String(), "", "ok")

	volstream := composeContainer(t, services["volstream"]).start(t, n)
	if volstream.port != target("volstream") {
		t.Errorf("volstream listens on %s, but %s is published", volstream.port, target("volstream"))
	}
	volstream.awaitHealthy(t)
	checkStreamsFit(t, broker, 1)

	desk := connect(t, n.redirect(t, "nats://nats:"+target("nats")).String(), nats.UserInfo("desk", natsContainer.env["NATS_DESK_PASSWORD"]))
	expectSmile(t, desk, func() { composeContainer(t, services["feed"]).start(t, n) })
	volstream.await(t, "/v1/markets/"+sampleMarket+"/smiles", "", `"alpha"`)
	influx.awaitSmile(t)
}

package integrations

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/internal/runner"
	"github.com/volstream/volstream/internal/testenv"
)

// grafanaVariables are replaced as Grafana would, for the simulated market's day.
var grafanaVariables = strings.NewReplacer(
	"$timeFilter", "time >= 1739145600000ms and time <= 1739232000000ms", "$__interval", "1m",
	"$market", market, "$expiry", "1Y", "$tenor", "1Y")

// stringsUnder returns the values of a key, at any depth of a JSON value.
func stringsUnder(key string, value any) (found []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			found = append(found, stringsUnder(key, item)...)
		}
	case map[string]any:
		if text, ok := value[key].(string); ok {
			found = append(found, text)
		}
		for _, item := range value {
			found = append(found, stringsUnder(key, item)...)
		}
	}
	return found
}

func (r *running) checkGrafana(t *testing.T) {
	var provisioned struct{ Datasources []struct{ UID string } }
	if err := yaml.Unmarshal(read(t, "deploy/grafana/provisioning/datasources/volstream.yaml"), &provisioned); err != nil {
		t.Fatal(err)
	}
	files, err := os.ReadDir(inRepository(t, "deploy/grafana/dashboards"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no dashboards: %v", err)
	}
	for _, file := range files {
		var dashboard map[string]any
		if err := json.Unmarshal(read(t, "deploy/grafana/dashboards/"+file.Name()), &dashboard); err != nil {
			t.Fatal(err)
		}
		for _, uid := range stringsUnder("uid", dashboard) {
			if uid != dashboard["uid"] && uid != provisioned.Datasources[0].UID {
				t.Errorf("%s uses the data source %s", file.Name(), uid)
			}
		}
		queries := stringsUnder("query", dashboard)
		if len(queries) < len(dashboard["panels"].([]any)) {
			t.Errorf("%s has only %d queries", file.Name(), len(queries))
		}
		for _, query := range queries {
			r.expectEveryColumn(t, grafanaVariables.Replace(query))
		}
	}
}

// expectEveryColumn catches a misspelled field, which InfluxDB answers with nulls.
func (r *running) expectEveryColumn(t *testing.T, query string) {
	rows := r.influx.Query(query)
	if len(rows) == 0 {
		t.Errorf("no answer to %s", query)
		return
	}
	for column := range rows[0] {
		if !slices.ContainsFunc(rows, func(row map[string]any) bool { return row[column] != nil }) {
			t.Errorf("%s is empty in %s", column, query)
		}
	}
}

var (
	selector     = regexp.MustCompile(`(volstream_\w+)(?:\{(.*?)\})?`)
	matcher      = regexp.MustCompile(`(\w+)!?=(".*?")`)
	labelInWords = regexp.MustCompile(`\$labels\.(\w+)`)
)

type rule struct {
	Alert, Expr string
	Annotations struct{ Summary string }
}

func rules(t *testing.T) (all []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	if err := yaml.Unmarshal(read(t, "deploy/prometheus/rules.yaml"), &file); err != nil {
		t.Fatal(err)
	}
	for _, group := range file.Groups {
		all = append(all, group.Rules...)
	}
	if len(all) == 0 {
		t.Fatal("there are no rules")
	}
	return all
}

func TestEveryPrometheusRuleHasACaseInWhichItFires(t *testing.T) {
	var file struct {
		Tests []struct {
			Checks []struct {
				Alertname string
				Expected  []any `yaml:"exp_alerts"`
			} `yaml:"alert_rule_test"`
		}
	}
	if err := yaml.Unmarshal(read(t, "deploy/prometheus/rules_test.yaml"), &file); err != nil {
		t.Fatal(err)
	}
	fires, rests := map[string]bool{}, map[string]bool{}
	for _, test := range file.Tests {
		for _, check := range test.Checks {
			if len(check.Expected) > 0 {
				fires[check.Alertname] = true
			} else {
				rests[check.Alertname] = true
			}
		}
	}
	for _, rule := range rules(t) {
		if !fires[rule.Alert] || !rests[rule.Alert] {
			t.Errorf("%s needs a case in which it fires, and one in which it does not", rule.Alert)
		}
	}
}

func TestPrometheusRulesPassTheirCases(t *testing.T) {
	promtool, err := exec.LookPath("promtool")
	if err != nil {
		testenv.Missing(t, "promtool on the PATH (Debian: prometheus)")
	}
	// Reading the files tells Go's test cache that the result depends on them.
	read(t, "deploy/prometheus/rules.yaml")
	read(t, "deploy/prometheus/rules_test.yaml")
	output, err := exec.Command(promtool, "test", "rules", inRepository(t, "deploy/prometheus/rules_test.yaml")).CombinedOutput()
	if err != nil {
		t.Errorf("%v: %s", err, output)
	}
}

// onlyInTrouble is the one metric that a sound process does not serve.
const onlyInTrouble = "volstream_market_stalled"

// declarations notes the metrics that are registered with it, whether or not they have a value.
type declarations struct {
	prometheus.Registerer
	text strings.Builder
}

func (d *declarations) MustRegister(collectors ...prometheus.Collector) {
	descriptions := make(chan *prometheus.Desc)
	go func() {
		defer close(descriptions)
		for _, collector := range collectors {
			collector.Describe(descriptions)
		}
	}()
	for description := range descriptions {
		d.text.WriteString(description.String() + "\n")
	}
}

func TestTheMetricOfStuckMarketsIsDeclared(t *testing.T) {
	declared := &declarations{Registerer: prometheus.NewRegistry()}
	runner.NewMetrics(declared)
	if !regexp.MustCompile(`"` + onlyInTrouble + `".*service,market,cause`).MatchString(declared.text.String()) {
		t.Errorf("got %s", &declared.text)
	}
}

// checkPrometheus finds every other metric and label of the rules in a scrape.
func (r *running) checkPrometheus(t *testing.T) {
	for _, rule := range rules(t) {
		for _, used := range selector.FindAllStringSubmatch(rule.Expr, -1) {
			if used[1] == onlyInTrouble {
				continue
			}
			needs := []string{""}
			for _, label := range matcher.FindAllStringSubmatch(used[2], -1) {
				needs = append(needs, label[1]+"="+label[2])
			}
			// A result has the labels of the expression's first metric, and Prometheus adds the instance.
			for _, label := range labelInWords.FindAllStringSubmatch(rule.Annotations.Summary, -1) {
				if label[1] != "instance" && used[0] == selector.FindString(rule.Expr) {
					needs = append(needs, label[1]+"=")
				}
			}
			for _, need := range needs {
				sample := regexp.MustCompile(`(?m)^` + used[1] + `\b.*` + regexp.QuoteMeta(need))
				eventually(t, used[1]+" "+need+" of "+rule.Alert, func() bool { return sample.Match(r.scrape(t)) })
			}
		}
	}
}

func (r *running) scrape(t *testing.T) []byte {
	response, err := http.Get(r.HTTP + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	metrics, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return metrics
}

// Package config reads the per-market settings from a YAML file.
package config

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/internal/files/textfile"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services/instruments"
	"github.com/volstream/volstream/services/lmm"
	"github.com/volstream/volstream/services/monitor"
	"github.com/volstream/volstream/services/smiles"
)

// version is the newest layout of the file that this release reads.
const version = 1

// Market is all the settings of one market.
type Market struct {
	Conventions curve.Settings          `yaml:"conventions"`
	Quotes      smiles.QuoteSettings    `yaml:"quotes"`
	Smile       smile.Settings          `yaml:"smile"`
	Caps        instruments.CapSettings `yaml:"caps"`
	CMS         cms.Settings            `yaml:"cms"`
	LMM         lmm.Settings            `yaml:"lmm"`
	Alerts      monitor.Settings        `yaml:"alerts"`
}

// Smiles gathers what the smile service reads.
func (m Market) Smiles() smiles.Settings {
	return smiles.Settings{Conventions: m.Conventions, Quotes: m.Quotes, Smile: m.Smile, Caps: m.Caps.Conventions}
}

// Instruments gathers what the instruments service reads.
func (m Market) Instruments() instruments.Settings {
	return instruments.Settings{Caps: m.Caps, CMS: m.CMS}
}

func defaultMarket() Market {
	return Market{
		Conventions: curve.DefaultSettings(), Quotes: smiles.DefaultSettings().Quotes, Smile: smile.DefaultSettings(),
		Caps: instruments.DefaultSettings().Caps, CMS: cms.DefaultSettings(),
		LMM: lmm.DefaultSettings(), Alerts: monitor.DefaultSettings(),
	}
}

// Config is a valid configuration. It never changes.
type Config struct {
	defaults Market
	markets  map[string]Market
}

// Default is the configuration of a run with no file.
func Default() *Config { return &Config{defaults: defaultMarket()} }

// Market returns a market's settings: the file's defaults, unless the file names it, in any
// letter case.
func (c *Config) Market(name string) Market {
	if market, named := c.markets[strings.ToUpper(name)]; named {
		return market
	}
	return c.defaults
}

// Load reads and checks a file. An empty path gives Default.
func Load(path string) (*Config, error) {
	if path == "" {
		return Default(), nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the configuration: %w", err)
	}
	config, err := Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

// file is the top level, with each market's part left as YAML until the defaults are known.
type file struct {
	Version  int       `yaml:"version"`
	Defaults yaml.Node `yaml:"defaults"`
	Markets  yaml.Node `yaml:"markets"`
}

// Parse reads and checks the text of a file. Its errors name the line.
func Parse(text []byte) (*Config, error) {
	text, err := textfile.Decode(text)
	if err != nil {
		return nil, err
	}
	document, err := parseDocument(text)
	if err != nil {
		return nil, err
	}
	top := file{Version: version}
	lines := keyLines{}
	if err := lines.decode(document, &top); err != nil {
		return nil, err
	}
	if top.Version != version {
		return nil, fmt.Errorf("line %d: version is %d, and this release reads version %d", lines["version"], top.Version, version)
	}
	config := &Config{markets: map[string]Market{}}
	if config.defaults, err = overlay(&top.Defaults); err != nil {
		return nil, err
	}
	err = eachKey(&top.Markets, "markets", strings.ToUpper, func(name, settings *yaml.Node) (err error) {
		if err := tick.CheckMarketName(name.Value); err != nil {
			return fmt.Errorf("line %d: %w", name.Line, err)
		}
		if config.markets[strings.ToUpper(name.Value)], err = overlay(&top.Defaults, settings); err != nil {
			return fmt.Errorf("%w (market %s)", err, name.Value)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return config, nil
}

// overlay lays each layer over the built-in defaults in turn, and checks the result.
func overlay(layers ...*yaml.Node) (Market, error) {
	market, lines := defaultMarket(), keyLines{}
	for _, layer := range layers {
		if err := lines.decode(layer, &market); err != nil {
			return market, err
		}
	}
	return market, errors.Join(
		lines.locate("conventions", market.Conventions.Validate()),
		lines.locate("quotes", market.Quotes.Validate()),
		lines.locate("smile", market.Smile.Validate()),
		lines.locate("caps", market.Caps.Validate()),
		lines.locate("cms", market.CMS.Validate()),
		lines.locate("lmm", market.LMM.Validate()),
		lines.locate("alerts", market.Alerts.Validate()),
	)
}

// Command bench measures volstream against its peers, as ratios taken in one run.
//
//	go run ./bench [-shared DIR] [-binary FILE]... [-seconds N] [-rounds N] [SECTION...]
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
)

// section is one table of the report. Each has its own file.
type section struct {
	name, title string
	run         func(*bench) error
}

var sections = []section{
	{"service", "A warm smile fit inside the running service, by fit.micros, against QuantLib's", benchService},
	{"smiles", "One smile, against QuantLib's SABRInterpolation", benchSmiles},
	{"strikes", "Growth with the number of strikes", benchStrikes},
	{"nodes", "Growth with the number of nodes, in the smile service without NATS", benchNodes},
	{"mixture", "The mixture model on 513 smiles of 11 strikes", benchMixture},
	{"models", "Every smile model, with its default beta", benchModels},
	{"lmm", "The joint SABR-LMM, against QuantLib's cold fit of the same cube's smiles", benchLMM},
	{"lmm-models", "The SABR-LMM's other choices", benchLMMModels},
	{"value", "Valuing, on every core, beside QuantLib's nearest products", benchValue},
	{"latency", "From tick to smile event at 3,000 ticks a second, with every service running", benchLatency},
	{"curves", "The same with a curve tick every 100 ms", benchCurves},
	{"intake", "Ticks taken in flat out", benchIntake},
	{"markets", "Growth with the number of markets, at 3,000 ticks a second in all", benchMarkets},
	{"replicas", "One, two and four replicas on a NATS server of its own, with 48 markets and the same ticks", benchReplicas},
}

// bench is what the sections share.
type bench struct {
	out    io.Writer
	shared string // the folder of real data, which may not exist
	live   liveOptions
	cubes  []cube
	// quantLib gives the peer, built on first use, or says why there is none.
	quantLib func() (*quantLib, error)
}

func main() {
	shared := flag.String("shared", "../shared", "the `folder` whose market/ holds the real cubes")
	live := liveFlags()
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./bench [FLAG...] [SECTION...]")
		flag.PrintDefaults()
		for _, s := range sections {
			fmt.Fprintf(os.Stderr, "  %-10s %s\n", s.name, s.title)
		}
	}
	flag.Parse()
	for _, name := range flag.Args() {
		if !slices.ContainsFunc(sections, func(s section) bool { return s.name == name }) {
			fmt.Fprintf(os.Stderr, "bench: there is no section %q\n", name)
			flag.Usage()
			os.Exit(2)
		}
	}
	if err := run(os.Stdout, *shared, *live, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run prints the named sections, or all of them.
func run(out io.Writer, shared string, live liveOptions, names []string) error {
	b := &bench{out: out, shared: shared, live: live, quantLib: lazyQuantLib()}
	fmt.Fprintf(out, "%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	if err := b.loadCubes(); err != nil {
		return err
	}
	for _, s := range sections {
		if len(names) > 0 && !slices.Contains(names, s.name) {
			continue
		}
		fmt.Fprintf(out, "\n== %s\n", s.title)
		if err := s.run(b); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// table prints rows of tab-separated cells in aligned columns.
func (b *bench) table(rows ...string) error {
	w := tabwriter.NewWriter(b.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.Join(rows, "\n"))
	return w.Flush()
}

// duration writes seconds to three digits, in a unit that suits them.
func duration(seconds float64) string {
	switch {
	case seconds < 0.9995e-3:
		return fmt.Sprintf("%.3g us", seconds*1e6)
	case seconds < 0.9995:
		return fmt.Sprintf("%.3g ms", seconds*1e3)
	}
	return fmt.Sprintf("%.3g s", seconds)
}

package main

import (
	"math"
	"strings"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
)

func TestReportSaysWhatIsMissing(t *testing.T) {
	for _, cache := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(cache, t.TempDir())
	}
	t.Setenv("CXX", "no-such-compiler")
	var out strings.Builder
	if err := run(&out, t.TempDir(), liveOptions{}, []string{"smiles"}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"the cubes are simulated", "QuantLib is missing", "simulated-negative"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestQuantLibFindsTheSameFits(t *testing.T) {
	testenv.Heavy(t)
	b := &bench{out: t.Output(), shared: t.TempDir(), quantLib: lazyQuantLib()}
	if _, err := b.quantLib(); err != nil {
		t.Skip(err)
	}
	if err := b.loadCubes(); err != nil {
		t.Fatal(err)
	}
	smiles := b.cubes[0].smiles
	c, err := b.contest(smiles)
	if err != nil {
		t.Fatal(err)
	}
	for i := range smiles {
		if ours, peer := c.plain.errors[i], c.peer.errors[i]; math.Abs(ours-peer) > 0.001*bp {
			t.Errorf("%s: an error of %.4f bp, and QuantLib's is %.4f bp", &smiles[i], ours/bp, peer/bp)
		}
	}
}

func TestBothServersAnswerEveryTick(t *testing.T) {
	testenv.Heavy(t)
	b := &bench{out: t.Output(), shared: t.TempDir()}
	if err := b.loadCubes(); err != nil {
		t.Fatal(err)
	}
	const ticks = 2000
	all, err := b.takeTurns(trial{markets: 2, ticks: ticks, curveEvery: 500}, 1)
	if err != nil {
		t.Fatal(err)
	}
	if f, o := all[0][0], all[1][0]; len(f.Delays) != ticks || f.Smiles != ticks-4 || len(o.Delays) != ticks || o.Smiles == 0 {
		t.Errorf("of %d ticks the floor answered %d with %d smiles, and volstream %d with %d", ticks, len(f.Delays), f.Smiles, len(o.Delays), o.Smiles)
	}
}

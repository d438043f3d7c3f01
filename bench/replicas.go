package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	replicaMarkets = 48
	// joinTime lets the replicas hear of one another before there is a market to share.
	joinTime = time.Second
)

// usage is what one process took over a trial: its share of a core, and megabytes read a second.
type usage struct{ core, readMB float64 }

func benchReplicas(b *bench) error {
	p := b.programs()[1]
	rows := []string{"services\treplicas\tcore, each\tMB/s read, each\tcore, NATS\tdelay, median\tdelay, p99"}
	for _, services := range [][]string{{"smiles"}, {"smiles", "instruments", "lmm", "density", "monitor"}} {
		for _, count := range []int{1, 2, 4} {
			o, used, err := b.tryReplicas(p, services, count)
			if err != nil {
				return err
			}
			var cores, reads []string
			for _, u := range used[1:] {
				cores, reads = append(cores, fmt.Sprintf("%.2f", u.core)), append(reads, fmt.Sprintf("%.2f", u.readMB))
			}
			rows = append(rows, fmt.Sprintf("%s\t%d\t%s\t%s\t%.2f\t%s\t%s", strings.Join(services, " "), count, strings.Join(cores, " "),
				strings.Join(reads, " "), used[0].core, duration(medianDelay.of(o)), duration(tailDelay.of(o))))
		}
	}
	return b.table(rows...)
}

// tryReplicas returns the usage of the NATS server, and then of each replica.
func (b *bench) tryReplicas(p program, services []string, count int) (o outcome, used []usage, err error) {
	script, err := b.script(replicaMarkets)
	if err != nil {
		return o, nil, err
	}
	// A notifier with nowhere to write leaves only the embedded server.
	p.args = func(data string) []string { return append(serveArgs(data), "notifier") }
	host, err := p.start()
	if err != nil {
		return o, nil, err
	}
	defer host.stop()
	p.joins = true
	p.args = func(string) []string {
		return append([]string{"serve", "--nats", host.nats, "--http", "127.0.0.1:0", "--log-format", "json"}, services...)
	}
	all := []*server{host}
	for range count {
		replica, err := p.start()
		if err != nil {
			return o, nil, err
		}
		defer replica.stop()
		all = append(all, replica)
	}
	time.Sleep(joinTime)
	models := 0
	if slices.Contains(services, "lmm") {
		models = replicaMarkets
	}
	if err := host.warmUp(script, models); err != nil {
		return o, nil, err
	}

	ticks := script.Next(b.steadyTrial().ticks, 0)
	for _, s := range all {
		used = append(used, usage{s.cpu().Seconds(), s.readMB()})
	}
	o.Result, err = host.Run(ticks, liveRate)
	for i, s := range all {
		seconds := o.Elapsed.Seconds()
		used[i] = usage{(s.cpu().Seconds() - used[i].core) / seconds, (s.readMB() - used[i].readMB) / seconds}
	}
	return o, used, err
}

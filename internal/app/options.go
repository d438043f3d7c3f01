package app

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/catalog"
	"github.com/volstream/volstream/services/notifier"
	"github.com/volstream/volstream/state/history"
)

// Services are the names of the services, in the order in which data flows through them.
var Services = append(catalog.Names(), "gateway")

// Options say what one process runs, and where. Start from DefaultOptions.
type Options struct {
	// Services are all of them when empty.
	Services   []string
	ConfigFile string
	MaxMarkets int
	// LMMInterval is the least time between a market's LMM fits while ticks keep coming.
	LMMInterval time.Duration
	// DrainTimeout bounds the shutdown.
	DrainTimeout time.Duration

	// NATS lists the URLs of running servers. Without it the process has one of its own.
	NATS       string
	NATSAccess bus.Access
	// NATSFeedPassword gives the embedded server a user who can only publish ticks.
	NATSFeedPassword string
	NATSListen       string
	DataDir          string
	SyncAlways       bool
	Limits           bus.Limits

	HTTP                      string
	HTTPToken                 string
	HTTPCertFile, HTTPKeyFile string
	// HTTPControlTokens lists the tokens that allow commands, each as TOKEN or NAME:TOKEN, with commas or line ends.
	HTTPControlTokens string
	// AllowUnauthenticated lets a listener with no authentication bind beyond loopback.
	AllowUnauthenticated bool

	Influx   history.InfluxConfig
	Notifier notifier.Config

	// Started, if set, is called once the listeners are bound and the streams store ticks. It must not block.
	Started func(Addresses)
}

// Addresses are the URLs that a process really uses, without credentials.
type Addresses struct{ NATS, HTTP string }

// DefaultOptions run everything on loopback, with an embedded server.
func DefaultOptions() Options {
	return Options{
		MaxMarkets: 256, LMMInterval: 500 * time.Millisecond, DrainTimeout: 8 * time.Second,
		NATSListen: "127.0.0.1:4222", DataDir: "volstream-data", HTTP: "127.0.0.1:8080",
	}
}

func (o Options) runs(service string) bool {
	return len(o.Services) == 0 || slices.Contains(o.Services, service)
}

// Validate reports the first mistake, in terms of the flags of "volstream serve". It opens nothing.
func (o Options) Validate() error {
	for _, service := range o.Services {
		if !slices.Contains(Services, service) {
			return fmt.Errorf("there is no service %q: choose from %s", service, strings.Join(Services, ", "))
		}
	}
	// Only a process with nothing else to do is at fault for having nowhere to write.
	alone := func(service string) bool { return slices.Equal(o.Services, []string{service}) }
	switch {
	case alone("recorder") && o.Influx.URL == "":
		return errors.New("the recorder needs --influx-url")
	case o.MaxMarkets < 1:
		return fmt.Errorf("--max-markets is %d, and must be at least 1", o.MaxMarkets)
	case o.LMMInterval < 0:
		return fmt.Errorf("--lmm-interval is %s, and must not be negative", o.LMMInterval)
	case o.DrainTimeout <= 0:
		return fmt.Errorf("--drain-timeout is %s, and must be positive", o.DrainTimeout)
	case o.Limits.Replicas < 0 || o.Limits.Replicas > 5:
		return fmt.Errorf("--stream-replicas is %d, and must be from 1 to 5", o.Limits.Replicas)
	case (o.HTTPCertFile == "") != (o.HTTPKeyFile == ""):
		return errors.New("--http-cert and --http-key go together")
	case o.NATS != "" && o.NATSFeedPassword != "":
		return errors.New("--nats-feed-password is for the embedded server: with --nats, give that server the accounts in deploy/nats")
	case o.NATS != "" && o.SyncAlways:
		return errors.New("--sync-always is for the embedded server: with --nats, set sync_interval: always in that server's jetstream block")
	}
	if _, err := newAccess(o); err != nil {
		return err
	}
	if err := o.checkListener("--http", o.HTTP, o.HTTPToken != "", "--http-token"); err != nil || o.NATS != "" {
		return err
	}
	return o.validateEmbedded()
}

func (o Options) validateEmbedded() error {
	access := o.NATSAccess
	switch {
	case o.Limits.Replicas > 1:
		return fmt.Errorf("--stream-replicas %d needs a NATS cluster: give its URLs with --nats", o.Limits.Replicas)
	case o.NATSFeedPassword != "" && (access.User == "" && access.NKeyFile == "" || access.User == bus.FeedUser):
		return errors.New(`--nats-feed-password needs --nats-nkey, or a --nats-user other than "feed", for those who may do more`)
	case access.CredsFile != "":
		return errors.New("--nats-creds is for a server given with --nats: protect the embedded one with --nats-user, --nats-token or --nats-nkey")
	case access.CAFile != "" && access.CertFile == "":
		return errors.New("the embedded server needs --nats-cert and --nats-key before --nats-ca can check its clients")
	}
	authenticated := access.Password != "" || access.Token != "" || access.NKeyFile != "" || access.CAFile != ""
	return o.checkListener("--nats-listen", o.NATSListen, authenticated, "--nats-token, --nats-user or --nats-nkey")
}

func (o Options) checkListener(flag, address string, authenticated bool, remedy string) error {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = netip.ParseAddrPort("0.0.0.0:" + port)
	}
	if err != nil {
		return fmt.Errorf("%s %q: write it as HOST:PORT, such as 127.0.0.1:0 for a free port", flag, address)
	}
	if !isLoopback(host) && !authenticated && !o.AllowUnauthenticated {
		return fmt.Errorf("%s %s reaches beyond this machine with no authentication: set %s, or pass --allow-unauthenticated", flag, address, remedy)
	}
	return nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.Unmap().IsLoopback()
}

package bus

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// requestTimeout is short because a request to a cluster node that has died is never answered.
	requestTimeout = 3 * time.Second
	// probeTimeout is for the small requests that the marks wait for after an election.
	probeTimeout = time.Second
	ackTimeout   = 2 * time.Second
	retryPause   = 200 * time.Millisecond
)

// Access is how a client proves itself to NATS, and how it checks the server.
type Access struct {
	User, Password string
	Token          string
	// CredsFile holds a user JWT and its seed; NKeyFile holds a seed alone.
	CredsFile, NKeyFile string
	// CAFile holds the authorities to trust. CertFile and KeyFile are this end's certificate.
	CAFile, CertFile, KeyFile string
}

// Connect opens a connection that reconnects for ever once it has been established.
func Connect(urls, name string, access Access, extra ...nats.Option) (*nats.Conn, error) {
	options, err := access.identity()
	if err != nil {
		return nil, err
	}
	if access.CAFile != "" {
		options = append(options, nats.RootCAs(access.CAFile))
	}
	if access.CertFile != "" {
		options = append(options, nats.ClientCert(access.CertFile, access.KeyFile))
	}
	conn, err := nats.Connect(urls, append(append(options, resilience(name)...), extra...)...)
	if err != nil {
		return nil, connectError(urls, err)
	}
	return conn, nil
}

// ErrUnreachable marks a failure to connect that waiting may cure.
var ErrUnreachable = errors.New("no NATS server answers")

func connectError(urls string, err error) error {
	var malformed *url.Error
	var network interface{ Timeout() bool }
	switch {
	case errors.As(err, &malformed):
		// Its text quotes the URL, password and all.
		return errors.New("--nats is not a valid URL: write it as nats://HOST:PORT")
	case errors.Is(err, nats.ErrAuthorization):
		return fmt.Errorf("NATS at %s refused the credentials: check --nats-user, --nats-token, --nats-nkey or --nats-creds",
			Redact(urls))
	case errors.Is(err, nats.ErrNoServers),
		errors.As(err, &network) && !errors.Is(err, nats.ErrTLS) && !errors.As(err, new(*os.PathError)):
		return fmt.Errorf("%w at %s", ErrUnreachable, Redact(urls))
	}
	return fmt.Errorf("connect to NATS at %s: %w", Redact(urls), err)
}

// credentials matches up to the last @ of a URL. It takes in commas too, which a password may hold
// by mistake, unless a scheme follows.
var credentials = regexp.MustCompile(`(^|,)(\s*\w+://)?(?:[^:]|:[^/])*@`)

// Redact removes the credentials from a comma-separated list of URLs.
func Redact(urls string) string { return credentials.ReplaceAllString(urls, "$1$2") }

func (a Access) identity() ([]nats.Option, error) {
	var options []nats.Option
	if a.User != "" {
		options = append(options, nats.UserInfo(a.User, a.Password))
	}
	if a.Token != "" {
		options = append(options, nats.Token(a.Token))
	}
	if a.CredsFile != "" {
		options = append(options, nats.UserCredentials(a.CredsFile))
	}
	if a.NKeyFile != "" {
		option, err := nats.NkeyOptionFromSeed(a.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--nats-nkey %s: %w", a.NKeyFile, err)
		}
		options = append(options, option)
	}
	return options, nil
}

// serverTLS is nil without a certificate. With authorities, clients must present a certificate too.
func (a Access) serverTLS() (*tls.Config, error) {
	if a.CertFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(a.CertFile, a.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("--nats-cert and --nats-key: %w", err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if a.CAFile != "" {
		pem, err := os.ReadFile(a.CAFile)
		if err != nil {
			return nil, fmt.Errorf("--nats-ca: %w", err)
		}
		config.ClientCAs = x509.NewCertPool()
		config.ClientAuth = tls.RequireAndVerifyClientCert
		if !config.ClientCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--nats-ca: %s holds no PEM certificate", a.CAFile)
		}
	}
	return config, nil
}

func resilience(name string) []nats.Option {
	log := slog.With("connection", name)
	return []nats.Option{
		nats.Name(name),
		nats.Timeout(5 * time.Second),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(retryPause),
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(3 * time.Second),
		nats.MaxPingsOutstanding(3),
		// Whatever matters is acknowledged and resent in order; a buffer would send stale copies too.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				log.Warn("lost NATS; reconnecting", "error", err)
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			log.Info("reconnected to NATS", "url", Redact(conn.ConnectedUrl()))
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Error("NATS reports an error", "error", err)
		}),
	}
}

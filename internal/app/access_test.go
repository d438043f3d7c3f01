package app

import (
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

func writeFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

// selfSigned makes a certificate for loopback that serves as its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string, roots *x509.CertPool) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(nil, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	certificate, roots := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	return writeFile(t, certificate), writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})), roots
}

func newKey(t *testing.T, create func() (nkeys.KeyPair, error)) (pair nkeys.KeyPair, public string, seed []byte) {
	t.Helper()
	pair, err := create()
	check(t, err)
	public, err = pair.PublicKey()
	check(t, err)
	seed, err = pair.Seed()
	check(t, err)
	return pair, public, seed
}

func connect(t *testing.T, url string, access bus.Access) *nats.Conn {
	t.Helper()
	conn, err := bus.Connect(url, "test", access)
	check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func TestHTTPTokenAndTLS(t *testing.T) {
	o := testOptions(t, "gateway")
	var roots *x509.CertPool
	o.HTTPCertFile, o.HTTPKeyFile, roots = selfSigned(t)
	o.HTTPToken = "sesame"
	url := start(t, o).HTTP
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	defer client.CloseIdleConnections()
	if !strings.HasPrefix(url, "https://") {
		t.Fatalf("serving on %s", url)
	}
	awaitOK(t, client, url+"/healthz")
	awaitOK(t, client, url+"/readyz")
	for name, c := range map[string]struct {
		prepare func(*http.Request)
		want    int
	}{
		"no token":       {nil, http.StatusUnauthorized},
		"wrong token":    {func(r *http.Request) { r.Header.Set("Authorization", "Bearer sesam") }, http.StatusUnauthorized},
		"wrong password": {func(r *http.Request) { r.SetBasicAuth("sesame", "") }, http.StatusUnauthorized},
		"script":         {func(r *http.Request) { r.Header.Set("Authorization", "Bearer sesame") }, http.StatusOK},
		"browser":        {func(r *http.Request) { r.SetBasicAuth("anyone", "sesame") }, http.StatusOK},
	} {
		for _, path := range []string{"/", "/metrics", "/v1/markets"} {
			if status, body, err := get(client, url+path, c.prepare); status != c.want {
				t.Errorf("%s, %s: %d %.80s %v, want %d", name, path, status, body, err, c.want)
			}
		}
	}
}

func TestEmbeddedServerAdmitsOnlyTheRightClient(t *testing.T) {
	cert, key, _ := selfSigned(t)
	_, _, seed := newKey(t, nkeys.CreateUser)
	_, _, otherSeed := newKey(t, nkeys.CreateUser)
	seedFile, mutual := writeFile(t, seed), bus.Access{CAFile: cert, CertFile: cert, KeyFile: key}
	for name, c := range map[string]struct{ server, right, wrong bus.Access }{
		"password":   {bus.Access{User: "u", Password: "p"}, bus.Access{User: "u", Password: "p"}, bus.Access{User: "u", Password: "q"}},
		"nkey":       {bus.Access{NKeyFile: seedFile}, bus.Access{NKeyFile: seedFile}, bus.Access{NKeyFile: writeFile(t, otherSeed)}},
		"token, TLS": {bus.Access{Token: "t", CertFile: cert, KeyFile: key}, bus.Access{Token: "t", CAFile: cert}, bus.Access{CAFile: cert}},
		"mutual TLS": {mutual, mutual, bus.Access{CAFile: cert}},
	} {
		t.Run(name, func(t *testing.T) {
			o := testOptions(t, "smiles")
			o.NATSAccess = c.server
			url := start(t, o).NATS
			for _, access := range []bus.Access{c.wrong, {}} {
				if conn, err := bus.Connect(url, "test", access); err == nil {
					conn.Close()
					t.Errorf("%+v was admitted", access)
				}
			}
			conn := connect(t, url, c.right)
			tickToSmile(t, conn, conn)
		})
	}
}

func TestCredentialsFile(t *testing.T) {
	operator, operatorID, _ := newKey(t, nkeys.CreateOperator)
	resolver := new(server.MemAccResolver)
	newAccount := func(storage int64) (nkeys.KeyPair, string) {
		account, id, _ := newKey(t, nkeys.CreateAccount)
		claims := jwt.NewAccountClaims(id)
		claims.Limits.DiskStorage = storage
		token, err := claims.Encode(operator)
		check(t, errors.Join(err, resolver.Store(id, token)))
		return account, id
	}
	_, systemID := newAccount(0)
	account, _ := newAccount(500 << 20)
	_, userID, seed := newKey(t, nkeys.CreateUser)
	token, err := jwt.NewUserClaims(userID).Encode(account)
	check(t, err)
	creds, err := jwt.FormatUserConfig(token, seed)
	check(t, err)

	o := testOptions(t, "smiles")
	o.NATSAccess.CredsFile = writeFile(t, creds)
	o.NATS = testenv.NATS(t, func(o *server.Options) {
		o.TrustedOperators, o.AccountResolver, o.SystemAccount = []*jwt.OperatorClaims{jwt.NewOperatorClaims(operatorID)}, resolver, systemID
	}).ClientURL()
	conn := connect(t, start(t, o).NATS, o.NATSAccess)
	tickToSmile(t, conn, conn)
}

func TestExampleAccounts(t *testing.T) {
	as := func(user string) bus.Access { return bus.Access{User: user, Password: user + "-secret"} }
	for _, user := range []string{"volstream", "feed", "desk"} {
		t.Setenv("NATS_"+strings.ToUpper(user)+"_PASSWORD", as(user).Password)
	}
	o := testOptions(t, "smiles", "gateway")
	o.NATSAccess = as("volstream")
	o.NATS = testenv.NATS(t, func(o *server.Options) {
		check(t, o.ProcessConfigFile(filepath.Join(testenv.Root(t), "deploy", "nats", "accounts.conf")))
	}).ClientURL()
	start(t, o)

	feed, desk := connect(t, o.NATS, as("feed")), connect(t, o.NATS, as("desk"))
	ticks, err := desk.SubscribeSync("vol.quote.>")
	check(t, err)
	tickToSmile(t, feed, desk)
	_, err = ticks.NextMsg(time.Minute)
	check(t, err)
	sender, err := bus.NewTickSender(feed)
	check(t, err)
	check(t, sender.Send(t.Context(), tickSubject, []byte(tickBody)))
	testenv.Eventually(t, func() error {
		reply, err := desk.Request(events.VolSubject("USD-SOFR"), []byte(`{"expiry":"5Y","tenor":"10Y","offset":0}`), time.Second)
		if err == nil && !strings.Contains(string(reply.Data), `"normal_vol"`) {
			err = errors.New(string(reply.Data))
		}
		return err
	})

	// A desk has no JetStream, and records through the gateway.
	read, err := bus.NewPager(t.Context(), desk)
	check(t, err)
	page, err := read(t.Context(), bus.PageQuery{Market: "USD-SOFR"})
	check(t, err)
	if last := len(page.Ticks) - 1; last < 1 || string(page.Ticks[last].Body) != tickBody || page.Position != page.End {
		t.Errorf("the desk read %+v", page)
	}

	internal := []string{"vol.smile.USD-SOFR.5Y.10Y", "volstream.event.smile.USD-SOFR.5Y.10Y", "$KV.VOL_STATE.markets", "$JS.API.STREAM.INFO.VOL_TICKS"}
	refused := func(user, what string, attempt func(*nats.Conn) error) {
		conn := connect(t, o.NATS, as(user))
		if err := errors.Join(attempt(conn), conn.Flush()); err != nil || !errors.Is(conn.LastError(), nats.ErrPermissionViolation) {
			t.Errorf("the %s may %s (%v)", user, what, err)
		}
	}
	for user, subjects := range map[string][]string{"feed": append(internal, events.VolSubject("USD-SOFR")), "desk": append(internal, tickSubject)} {
		for _, subject := range subjects {
			refused(user, "publish on "+subject, func(c *nats.Conn) error { return c.Publish(subject, nil) })
		}
	}
	for _, subject := range []string{"vol.smile.>", "vol.quote.>"} {
		refused("feed", "hear "+subject, func(c *nats.Conn) error {
			_, err := c.SubscribeSync(subject)
			return err
		})
	}
}

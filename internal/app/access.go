package app

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/volstream/volstream/services/gateway"
)

// The users in the audit trail whom no token names.
const (
	localUser   = "local"
	unnamedUser = "control"
)

// access decides who may read over HTTP, and who may give commands.
type access struct {
	// reader is nil if anybody may read.
	reader      *credential
	controllers []credential
	loopback    bool
}

type credential struct {
	user string
	sum  [sha256.Size]byte
}

func newCredential(user, token string) credential {
	return credential{user, sha256.Sum256([]byte(token))}
}

func (c credential) matches(other credential) bool {
	return subtle.ConstantTimeCompare(c.sum[:], other.sum[:]) == 1
}

func newAccess(o Options) (*access, error) {
	host, _, _ := net.SplitHostPort(o.HTTP) // checkListener reports a bad address.
	a := &access{loopback: isLoopback(host)}
	if o.HTTPToken != "" {
		a.reader = new(newCredential("", o.HTTPToken))
	}
	entries := strings.FieldsFunc(o.HTTPControlTokens, func(r rune) bool { return r == ',' || r == '\n' })
	for i, entry := range entries {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		user, token, named := strings.Cut(entry, ":")
		if !named {
			user, token = unnamedUser, entry
		}
		user, token = strings.TrimSpace(user), strings.TrimSpace(token)
		controller := newCredential(user, token)
		switch {
		case user == "" || token == "":
			return nil, fmt.Errorf("--http-control-token: write entry %d as TOKEN or NAME:TOKEN", i+1)
		case a.reader != nil && a.reader.matches(controller):
			return nil, fmt.Errorf("--http-control-token: entry %d is the same as --http-token, which must only read", i+1)
		case slices.ContainsFunc(a.controllers, controller.matches):
			return nil, fmt.Errorf("--http-control-token: entry %d repeats a token, so the audit trail could not say whose it is", i+1)
		}
		a.controllers = append(a.controllers, controller)
	}
	return a, nil
}

// presented is a request's bearer token, or the password of basic authentication, which is what a
// browser can ask its user for.
func presented(r *http.Request) credential {
	_, token, _ := r.BasicAuth()
	if scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		token = bearer
	}
	return newCredential("", token)
}

// requireReader lets through those who may read, as the holder of a control token may.
func (a *access) requireReader(next http.Handler) http.Handler {
	if a.reader == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if given := presented(r); a.reader.matches(given) || slices.ContainsFunc(a.controllers, given.matches) {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="volstream"`)
		answer(w, http.StatusUnauthorized, "error",
			`send the HTTP token as "Authorization: Bearer TOKEN", or as the password with any user name`)
	})
}

// authorize names the user of a request that may change something.
func (a *access) authorize(r *http.Request) (user string, err error) {
	// This holds with a token too, since a browser adds a remembered password to any page's request.
	if new(http.CrossOriginProtection).Check(r) != nil {
		return "", errors.New("a page of another site may not give commands")
	}
	if at := slices.IndexFunc(a.controllers, presented(r).matches); at >= 0 {
		return a.controllers[at].user, nil
	}
	const remedy = "start the server with --http-control-token"
	switch {
	case len(a.controllers) > 0:
		return "", fmt.Errorf(`%w: send one as "Authorization: Bearer TOKEN"`, gateway.ErrNoToken)
	case a.reader != nil:
		return "", errors.New("commands are off, since --http-token only allows reading: " + remedy)
	case !a.loopback:
		return "", errors.New("commands are off, since the server listens beyond this machine: " + remedy)
	case !addressedToLoopback(r):
		return "", errors.New("without a token, commands must be sent straight to localhost or 127.0.0.1: do so, or " + remedy)
	}
	return localUser, nil
}

// addressedToLoopback is false for a site that has pointed its own name at this machine, whose pages
// the browser takes for the server's own, and for a proxy that says that it is one.
func addressedToLoopback(r *http.Request) bool {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	has := func(name string) bool { return r.Header.Get(name) != "" }
	proxied := slices.ContainsFunc([]string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip", "Via"}, has)
	return isLoopback(host) && !proxied
}

package app

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestWhoMayGiveCommands(t *testing.T) {
	const public = "0.0.0.0:8080"
	open := Options{HTTP: "127.0.0.1:8080"}
	tokens := Options{HTTP: public, HTTPToken: "r", HTTPControlTokens: "rates: a:1\r\n\nb,"}
	for _, c := range []struct {
		name    string
		options Options
		host    string
		header  string
		// want is the user, or part of the refusal.
		want string
	}{
		{"a script", open, "127.0.0.1:8080", "", "local"},
		{"IPv6", open, "[::1]:8080", "", "local"},
		{"the dashboard", open, "localhost:8080", "Sec-Fetch-Site: same-origin", "local"},
		{"another site", open, "localhost:8080", "Sec-Fetch-Site: cross-site", "another site"},
		{"another port", open, "localhost:8080", "Sec-Fetch-Site: same-site", "another site"},
		{"an old browser's form", open, "localhost:8080", "Origin: http://site.example", "another site"},
		{"a sandboxed frame", open, "localhost:8080", "Origin: null", "another site"},
		{"a name that points here", open, "site.example:8080", "Sec-Fetch-Site: same-origin", "straight to localhost"},
		{"a name that looks local", open, "localhost.site.example", "", "straight to localhost"},
		{"a proxy", open, "127.0.0.1:8080", "X-Forwarded-For: 192.0.2.1", "straight to localhost"},
		{"a public server", Options{HTTP: public}, "localhost:8080", "", "beyond this machine"},
		{"a read token alone", Options{HTTP: open.HTTP, HTTPToken: "r"}, "localhost", "Authorization: Bearer r", "only allows reading"},
		{"the read token", tokens, "vols.example", "Authorization: Bearer r", "control token is needed"},
		{"no token", Options{HTTP: open.HTTP, HTTPControlTokens: "b"}, "localhost", "", "control token is needed"},
		{"a named token", tokens, "vols.example", "Authorization: Bearer a:1", "rates"},
		{"a password, under any name", tokens, "vols.example", "Authorization: Basic eDpi", "control"},
		{"a remembered password", tokens, "vols.example", "Authorization: Basic eDpi|Sec-Fetch-Site: cross-site", "another site"},
	} {
		access, err := newAccess(c.options)
		if err != nil {
			t.Fatal(err)
		}
		request := httptest.NewRequest(http.MethodPost, "/", nil)
		request.Host = c.host
		for line := range strings.SplitSeq(c.header, "|") {
			name, value, _ := strings.Cut(line, ": ")
			request.Header.Set(name, value)
		}
		user, err := access.authorize(request)
		refusal := strings.Contains(c.want, " ")
		if (err != nil) != refusal || !refusal && user != c.want || refusal && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %q, %v, want %q", c.name, user, err, c.want)
		}
	}
}

func TestControlTokensMustTellUsersApart(t *testing.T) {
	for tokens, cause := range map[string]string{"a:secret,b:secret": "repeats", "a:read": "must only read", "a:": "NAME:TOKEN"} {
		_, err := newAccess(Options{HTTPToken: "read", HTTPControlTokens: tokens})
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", tokens, err)
		}
	}
}

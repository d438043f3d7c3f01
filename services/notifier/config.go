package notifier

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

const alertsPath = "/api/v2/alerts"

// Config names the receivers. Any may be empty. A URL may hold a secret, and is never logged.
type Config struct {
	WebhookURL string
	// WebhookToken is sent to the webhook as a bearer token.
	WebhookToken string
	// WebhookFormat is "json", which is the default, "slack", "teams" or "google-chat".
	WebhookFormat string
	// AlertmanagerURL is one URL, or several with commas or white space between them.
	AlertmanagerURL string
	// AlertmanagerHold is the least time for which an alert fires in Alertmanager. Zero means six minutes.
	AlertmanagerHold time.Duration
}

func (c Config) check() error {
	switch {
	case c.WebhookURL != "" && parseURL(c.WebhookURL) == nil:
		return notAnAddress("--webhook-url")
	case formats[c.WebhookFormat] == nil:
		return fmt.Errorf("--webhook-format %.40q: use json, slack, teams or google-chat", c.WebhookFormat)
	case c.AlertmanagerHold < 0:
		return errors.New("--alertmanager-hold must not be negative")
	}
	return nil
}

// parseURL returns nil for what is not an HTTP address.
func parseURL(text string) *url.URL {
	address, err := url.Parse(text)
	if err != nil || address.Host == "" || strings.Contains(address.Host, ",") {
		return nil
	}
	if address.Scheme != "http" && address.Scheme != "https" {
		return nil
	}
	return address
}

func notAnAddress(what string) error {
	return fmt.Errorf("%s is not an HTTP address: write it like https://host:port/path", what)
}

// nextURL finds where a list's next URL starts. A comma alone may be part of a password.
var nextURL = regexp.MustCompile(`(?i)[\s,]+(https?://)`)

// endpoint is one Alertmanager.
type endpoint struct {
	url string
	// key names its saved state. It holds no secret, and survives a new password or order.
	key string
}

// alertmanagersIn accepts each address with or without the API's path.
func alertmanagersIn(list string) ([]endpoint, error) {
	list = strings.Trim(list, ", \t\r\n")
	if list == "" {
		return nil, nil
	}
	var endpoints []endpoint
	for i, text := range strings.Split(nextURL.ReplaceAllString(list, "\n$1"), "\n") {
		address := parseURL(text)
		if address == nil {
			return nil, notAnAddress(fmt.Sprintf("--alertmanager-url number %d", i+1))
		}
		if !strings.HasSuffix(address.Path, alertsPath) {
			address = address.JoinPath(alertsPath)
		}
		whole := address.String()
		address.User = nil
		key := fmt.Sprintf("%s/%.8x", alertmanagerName, sha256.Sum256([]byte(address.String())))
		if !slices.ContainsFunc(endpoints, func(e endpoint) bool { return e.key == key }) {
			endpoints = append(endpoints, endpoint{url: whole, key: key})
		}
	}
	return endpoints, nil
}

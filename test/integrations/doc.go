// Package integrations tests what volstream ships for other tools against a running volstream: the
// JSON Schemas, the AsyncAPI description, the Grafana dashboards and the Prometheus rules.
//
// The schemas are generated from the types and comments of package events.
package integrations

//go:generate go test -run TestSchemasAreCurrent -update

// Package desk tests the desk's commands, snapshots and consistent reads against the built binary.
package desk

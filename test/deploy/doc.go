// Package deploy tests the image, the Compose file and the Kubernetes manifests as far as that is
// possible without a container engine. It is a module of its own to keep their libraries out of
// volstream's.
package deploy

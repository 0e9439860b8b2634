// Command gerbang runs a payment provider's SNAP console and endpoints.
package main

import "github.com/gerbang-snap/gerbang/cmd/cli"

func main() {
	cli.Main(cli.Host{})
}

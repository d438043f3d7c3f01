package main

import "github.com/spf13/cobra"

// addConfigFlag returns where the path of the configuration file will be.
func addConfigFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("config", "", "YAML file of per-market settings")
}

package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type doctorCommand struct{ settings }

func (doctorCommand) Help() string {
	return `Give it the flags, or the environment, of serve, which may be running. It changes nothing and sends no mail.
It exits 1 if a check fails; a warning is a gap against the standard that does not stop Gerbang from working.

Example:

  gerbang doctor --data /var/lib/gerbang --tls-cert chain.pem --tls-key key.pem`
}

func (d *doctorCommand) Validate() error { return d.checkAddresses() }

func (d *doctorCommand) Run(ctx context.Context, term terminal) error {
	var checks []models.Check
	err := d.withExistingDatabase(ctx, term, func(url string) error {
		checks = instance.Examine(
			ctx,
			d.configFor(url, term),
			d.ClientCertificates || d.ClientCertificateHeader != "",
		)
		return nil
	})
	if err != nil {
		checks = append(
			checks,
			models.Failed(
				"database",
				err.Error(),
				"Give the same --data or --database-url as serve has.",
			),
		)
	}
	if d.BackupDir != "" {
		checks = append(checks, checkBackupDir(d.BackupDir))
	}
	checks = append(checks, d.checkTLS(time.Now()))
	for _, check := range checks {
		term.printf(
			"%-5s %-12s %s\n",
			check.Health,
			check.Name,
			strings.Join(strings.Fields(check.Found), " "),
		)
		if check.Fix != "" {
			term.printf("%18s %s\n", "", check.Fix)
		}
	}
	if slices.ContainsFunc(
		checks,
		func(check models.Check) bool { return check.Health == models.Failing },
	) {
		return errors.New("some checks have failed")
	}
	return nil
}

func checkBackupDir(dir string) models.Check {
	const name = "backup dir"
	trial, err := os.CreateTemp(dir, ".doctor-")
	if err == nil {
		err = errors.Join(trial.Close(), os.Remove(trial.Name()))
	}
	if err != nil {
		return models.Failed(
			name,
			err.Error(),
			"Mount or make the directory, and let Gerbang's user write to it.",
		)
	}
	return models.Passed(name, dir+" can be written.")
}

func (d *doctorCommand) checkTLS(now time.Time) models.Check {
	const name, renew = "TLS", "Put a new certificate in the same files. Gerbang reads them within a second."
	if d.TLSCert == "" &&
		(len(d.TrustedProxies) == 0 || !strings.HasPrefix(d.PublicURL, "https:")) {
		return models.Warned(
			name,
			"Gerbang serves plain HTTP.",
			"Give --tls-cert and --tls-key, or --trusted-proxies and an https --public-url.",
		)
	}
	found := "A proxy serves it. See that the proxy accepts TLS 1.3 only."
	if d.TLSCert != "" {
		certificate, err := d.certificate()
		if err != nil {
			return models.Failed(
				name,
				err.Error(),
				"Give --tls-cert the whole chain, the server's own first, and --tls-key its key.",
			)
		}
		leaf := certificate.Leaf()
		for _, address := range []string{d.PublicURL, d.APIURL} {
			if at, err := url.Parse(
				address,
			); err == nil && at.Host != "" && len(d.TrustedProxies) == 0 &&
				leaf.VerifyHostname(at.Hostname()) != nil {
				return models.Failed(name, "The certificate is not for "+at.Hostname()+".", renew)
			}
		}
		switch found = fmt.Sprintf("The certificate is valid from %s to %s.", models.Day(leaf.NotBefore), models.Day(leaf.NotAfter)); {
		case now.After(leaf.NotAfter) || now.Before(leaf.NotBefore):
			return models.Failed(name, found, renew)
		case now.AddDate(0, 0, 14).After(leaf.NotAfter):
			return models.Warned(name, found, renew)
		}
	}
	if d.AllowTLS12 {
		return models.Warned(
			name,
			"TLS 1.2 is allowed, which the standard ended on 30 June 2026.",
			"Drop --allow-tls12.",
		)
	}
	return models.Passed(name, found)
}

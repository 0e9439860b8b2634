package cli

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
	return `Give it the flags, or the environment, of serve, which may be running. It
changes nothing and sends no mail.
It exits 1 if a check fails; a warning is a gap against the standard that does
not stop Gerbang from working.

Example:

  gerbang doctor --data /var/lib/gerbang --tls-cert chain.pem --tls-key key.pem`
}

func (d *doctorCommand) Validate() error { return d.checkAddresses() }

func (d *doctorCommand) Run(ctx context.Context, term terminal, host Host) error {
	var checks []models.Check
	seesCertificates := d.ClientCertificates || d.ClientCertificateHeader != ""
	err := d.withExistingDatabase(ctx, term, func(url string) error {
		checks = instance.Examine(ctx, d.configFor(url, term, host), seesCertificates)
		return nil
	})
	if err != nil {
		const fix = "Give the same --data or --database-url as serve has."
		checks = append(checks, models.Failed("database", err.Error(), fix))
	}
	if d.BackupDir != "" {
		checks = append(checks, checkBackupDir(d.BackupDir))
	}
	checks = append(checks, d.checkTLS(time.Now()))
	for _, check := range checks {
		found := strings.Join(strings.Fields(check.Found), " ")
		term.printf("%-5s %-12s %s\n", check.Health, check.Name, found)
		if check.Fix != "" {
			term.printf("%18s %s\n", "", check.Fix)
		}
	}
	isFailing := func(check models.Check) bool { return check.Health == models.Failing }
	if slices.ContainsFunc(checks, isFailing) {
		return errors.New("some checks have failed")
	}
	return nil
}

func checkBackupDir(dir string) models.Check {
	const name = "backup dir"
	const fix = "Mount or make the directory, and let Gerbang's user write to it."
	trial, err := os.CreateTemp(dir, ".doctor-")
	if err != nil {
		return models.Failed(name, err.Error(), fix)
	}
	if err := errors.Join(trial.Close(), os.Remove(trial.Name())); err != nil {
		return models.Failed(name, err.Error(), fix)
	}
	return models.Passed(name, dir+" can be written.")
}

func (d *doctorCommand) checkTLS(now time.Time) models.Check {
	var check models.Check
	switch {
	case d.TLSCert != "":
		check = d.checkCertificate(now)
	case len(d.TrustedProxies) > 0 && strings.HasPrefix(d.PublicURL, "https:"):
		check = models.Passed("TLS", "A proxy serves it. See that the proxy accepts TLS 1.3 only.")
	default:
		const fix = "Give --tls-cert and --tls-key, or --trusted-proxies and an https --public-url."
		return models.Warned("TLS", "Gerbang serves plain HTTP.", fix)
	}
	if check.Health == models.Healthy && d.AllowTLS12 {
		const found = "TLS 1.2 is allowed, which the standard ended on 30 June 2026."
		return models.Warned("TLS", found, "Drop --allow-tls12.")
	}
	return check
}

func (d *doctorCommand) checkCertificate(now time.Time) models.Check {
	const renew = "Put a new certificate in the same files. Gerbang reads them within a second."
	certificate, err := d.certificate()
	if err != nil {
		const fix = "Give --tls-cert the whole chain, the server's own first, " +
			"and --tls-key its key."
		return models.Failed("TLS", err.Error(), fix)
	}
	leaf := certificate.Leaf()
	for _, address := range []string{d.PublicURL, d.APIURL} {
		at, err := url.Parse(address)
		if err != nil || at.Host == "" || len(d.TrustedProxies) > 0 {
			continue
		}
		if leaf.VerifyHostname(at.Hostname()) != nil {
			return models.Failed("TLS", "The certificate is not for "+at.Hostname()+".", renew)
		}
	}
	found := fmt.Sprintf("The certificate is valid from %s to %s.",
		models.Day(leaf.NotBefore), models.Day(leaf.NotAfter))
	switch {
	case now.After(leaf.NotAfter) || now.Before(leaf.NotBefore):
		return models.Failed("TLS", found, renew)
	case now.AddDate(0, 0, 14).After(leaf.NotAfter):
		return models.Warned("TLS", found, renew)
	}
	return models.Passed("TLS", found)
}

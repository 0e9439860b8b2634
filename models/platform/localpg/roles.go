//go:build unix

package localpg

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

const (
	passwordName       = "postgres.password"
	backupPasswordName = "postgres.backup-password"
	accessRulesName    = "pg_hba.conf"
)

//go:embed demote.sql
var demoteScript string

// ensureRoles gives the cluster its roles, and fills in their passwords. It is
// also what mends a cluster that an older Gerbang made, or that came from a
// backup.
//
// The access rules are written last, so a cluster that has them has the rest.
func (c *cluster) ensureRoles(ctx context.Context) error {
	password, err := readPassword(c.beside(passwordName))
	if err != nil {
		return err
	}
	backupPassword, err := readPassword(c.beside(backupPasswordName))
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(c.path)
	if err != nil {
		return err
	}
	defer root.Close()
	rules, _ := root.ReadFile(accessRulesName) // rules that cannot be read are written again

	c.password = password
	c.backupPassword = backupPassword
	if password != "" && backupPassword != "" && string(rules) == c.accessRules() {
		return nil
	}
	if password == "" {
		c.password = rand.Text()
	}
	if backupPassword == "" {
		c.backupPassword = rand.Text()
	}
	if err := c.execute(ctx, c.database, c.rolesScript()); err != nil {
		return fmt.Errorf("setting up its roles: %w", err)
	}
	if err := c.savePassword(passwordName, c.password); err != nil {
		return err
	}
	if err := c.savePassword(backupPasswordName, c.backupPassword); err != nil {
		return err
	}
	return c.writeAccessRules(root)
}

func (c cluster) rolesScript() string {
	statements := []string{
		fmt.Sprintf("SET gerbang.role = '%s'", c.role),
		demoteScript,
		fmt.Sprintf("ALTER ROLE %s PASSWORD %s", c.role, quote(c.password)),
		createRoleIfMissing(c.backupRole()),
		fmt.Sprintf(
			"ALTER ROLE %s LOGIN REPLICATION PASSWORD %s",
			c.backupRole(),
			quote(c.backupPassword),
		),
		// Or the database's owner could have this role run functions of the
		// owner's own.
		fmt.Sprintf("ALTER ROLE %s SET search_path = pg_catalog", c.backupRole()),
	}
	if c.superuser {
		statements = append(
			statements,
			createRoleIfMissing(superuser),
			"ALTER ROLE "+superuser+" LOGIN SUPERUSER",
		)
	}
	return strings.Join(statements, statementEnd)
}

func createRoleIfMissing(name string) string {
	return fmt.Sprintf(
		"DO $$ BEGIN IF to_regrole('%s') IS NULL THEN CREATE ROLE %[1]s; END IF; END $$",
		name,
	)
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// accessRules lets in no superuser, nor any role that a restored cluster came with.
func (c cluster) accessRules() string {
	rules := []string{
		"# Gerbang writes this file again if it is changed.",
		"local all " + c.role + "," + c.backupRole() + " scram-sha-256",
		"local replication " + c.backupRole() + " scram-sha-256",
	}
	if c.superuser {
		rules = append(rules, "local all "+superuser+" trust", "local all all scram-sha-256")
	}
	return strings.Join(rules, "\n") + "\n"
}

func (c cluster) writeAccessRules(root *os.Root) error {
	file, err := c.account.create(root, accessRulesName)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.WriteString(c.accessRules()); err != nil {
		return err
	}
	return file.Close()
}

// readPassword returns an empty password if none is saved.
func readPassword(path string) (string, error) {
	saved, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	return strings.TrimSpace(string(saved)), nil
}

func (c cluster) savePassword(name, password string) error {
	path := c.beside(name)
	file, err := os.CreateTemp(filepath.Dir(path), stagingPrefix)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.WriteString(password + "\n"); err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return c.commit(file.Name(), path)
}

// RunningBackupURL is [Server.BackupURL] of the server that [RunningURL] finds.
func RunningBackupURL(dir string) (string, bool) {
	running, ok := RunningURL(dir)
	if !ok {
		return "", false
	}
	password, err := readPassword(filepath.Join(dir, backupPasswordName))
	if err != nil || password == "" {
		return "", false
	}
	address, err := url.Parse(running)
	if err != nil {
		return "", false
	}
	owner := identity{role: address.User.Username()}
	address.User = url.UserPassword(owner.backupRole(), password)
	return address.String(), true
}

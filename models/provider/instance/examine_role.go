package instance

import (
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// selectFileAccess lists each way to the server's files that the session has,
// or can take with SET ROLE. Before PostgreSQL 16, a role that creates roles
// can grant itself pg_read_server_files.
const selectFileAccess = `
	with reachable as (select * from pg_roles where pg_has_role(session_user, oid, 'member'))
	select 'SUPERUSER' from reachable where rolsuper
	union select 'REPLICATION' from reachable where rolreplication
	union select 'CREATEROLE' from reachable
		where rolcreaterole and current_setting('server_version_num')::int < 160000
	union select rolname::text from reachable
		where rolname in
			('pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program')
	union select 'EXECUTE on ' || proname from reachable, pg_proc
		where proname in ('pg_read_file', 'pg_read_binary_file', 'lo_import', 'lo_export')
			and has_function_privilege(reachable.oid, pg_proc.oid, 'execute')
	order by 1`

// checkRole fails if Gerbang's role can reach files, among which the master key may be.
func checkRole(ctx context.Context, db *store.DB) models.Check {
	const name = "role"
	var rights []string
	if err := db.Session(ctx).Raw(selectFileAccess).Scan(&rights).Error; err != nil {
		return models.Failed(
			name,
			err.Error(),
			"See that Gerbang's role can read pg_roles and pg_proc.",
		)
	}
	if len(rights) == 0 {
		return models.Passed(name, "Gerbang's role cannot read the database server's files.")
	}
	if slices.Contains(rights, "SUPERUSER") {
		rights = []string{"SUPERUSER"} // which has all the others
	}
	return models.Failed(
		name,
		"Gerbang's role can reach the database server's files, through "+strings.Join(
			rights,
			", ",
		)+".",
		"Take that from the role, as docs/operators/postgresql.md says. "+
			"For base backups, give another role with --backup-database-url.",
	)
}

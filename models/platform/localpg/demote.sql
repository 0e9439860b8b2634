-- Makes Gerbang's role the owner of this database and of Gerbang's objects in it, and nothing more.
-- A superuser could read the master key from the server's disk, and so forge any seal.
--
-- Run it as a superuser, in Gerbang's database. It may be run again, and after an interruption.
-- The role is gerbang, unless the setting gerbang.role names another.
--
-- Single-user mode ends a statement at a semicolon and an empty line, so no block has those.

SET search_path = pg_catalog;

DO $$
DECLARE
    app name := coalesce(current_setting('gerbang.role', true), 'gerbang');
    password text;
BEGIN
    -- The role that initdb made owns the catalogs and cannot be demoted. It gives up its name and
    -- its password instead. ALTER ROLE refuses to rename the role of its own session.
    SELECT rolpassword INTO password FROM pg_authid WHERE rolname = app;
    UPDATE pg_authid SET rolname = 'gerbang_superuser', rolpassword = NULL
        WHERE rolname = app AND oid = 10;
    IF NOT EXISTS (SELECT FROM pg_authid WHERE rolname = app) THEN
        EXECUTE format('CREATE ROLE %I PASSWORD %L', app, password);
    END IF;
    EXECUTE format('ALTER ROLE %I LOGIN NOSUPERUSER NOCREATEROLE NOREPLICATION NOBYPASSRLS', app);
    EXECUTE format('GRANT pg_read_all_stats TO %I', app); -- for the lag of standbys
    EXECUTE format('ALTER DATABASE %I OWNER TO %I', current_database(), app);
END $$;

-- REASSIGN OWNED refuses the objects of initdb's role, and would take other databases too.
DO $$
DECLARE
    app name := coalesce(current_setting('gerbang.role', true), 'gerbang');
    former name;
    statement text;
BEGIN
    SELECT pg_get_userbyid(relowner) INTO former FROM pg_class WHERE relname = 'goose_db_version';
    IF former <> app THEN
        -- So it keeps its rights, if a restored cluster goes back to its own host.
        EXECUTE format('GRANT %I TO %I', app, former);
    END IF;
    FOR statement IN
        SELECT format('ALTER %s %s OWNER TO %I', named.type, named.identity, app)
        FROM (
            SELECT tableoid, oid, nspowner FROM pg_namespace
            UNION ALL SELECT tableoid, oid, relowner FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'S')
            UNION ALL SELECT tableoid, oid, proowner FROM pg_proc
            UNION ALL SELECT tableoid, oid, typowner FROM pg_type
        ) AS object (catalog, id, owner), pg_identify_object(catalog, id, 0) AS named
        WHERE coalesce(named.schema, named.name) !~ '^(pg_|information_schema$)'
            AND pg_get_userbyid(owner) <> app
            AND pg_has_role(owner, coalesce(former, app), 'MEMBER') -- a stranger's stay theirs
            -- An extension keeps its objects. A table takes its row type and its sequences along.
            AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = catalog AND objid = id AND objsubid = 0
                AND (deptype IN ('e', 'i') OR deptype = 'a' AND named.type = 'sequence'))
    LOOP
        EXECUTE statement;
        COMMIT; -- years of daily tables are more than one transaction may lock
    END LOOP;
END $$;

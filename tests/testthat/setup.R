withr::local_options(emtest.threads = 2, .local_envir = teardown_env())

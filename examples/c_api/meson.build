# In an environment with imro, Cython, meson and ninja:
#   meson setup build/c_api examples/c_api && meson compile -C build/c_api
project('imro-c-api-examples', 'c', 'cython', meson_version: '>=1.3.0')

py = import('python').find_installation()

# -P keeps the current folder off the path, where a checkout of imro would hide the installed one.
found = run_command(py, '-P', '-c', 'import imro; print(imro.get_include())', check: true)
include = found.stdout().strip()
imro = declare_dependency(compile_args: '-I' + include)

py.extension_module(
  'columns', 'columns.pyx',
  dependencies: imro,
  cython_args: ['-I', include / '..' / '..'],  # needed only if imro is an editable install
)

# Some Pythons ship no library to embed, as those of the manylinux images. Meson would find another Python's.
has_library = host_machine.system() != 'linux'
foreach folder : has_library ? [] : ['LIBDIR', 'LIBPL']
  has_library = has_library or import('fs').exists(py.get_variable(folder) / py.get_variable('LDLIBRARY'))
endforeach
libpython = py.dependency(embed: true, required: false)
if has_library and libpython.found()
  executable('embed', 'embed.c', dependencies: [imro, libpython], export_dynamic: true)
endif

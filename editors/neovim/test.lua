-- Opens a model with two drivers of one input, sees the error, and sees an edit clear it.
-- With `hyb` on the PATH, run: nvim --headless --clean -n -u editors/neovim/hyb.lua -S editors/neovim/test.lua

local function run()
  local path = vim.fn.tempname() .. " two drivers.hyb"
  vim.fn.writefile({
    "component Sink { input u; }",
    "system S {",
    "    instance λ: Sink;",
    "    connect 1 -> λ.u;",
    "    connect 2 -> λ.u;",
    "}",
  }, path)
  vim.cmd("edit " .. vim.fn.fnameescape(path))
  local function shows(count)
    return vim.wait(60000, function() return #vim.diagnostic.get(0) == count end, 10)
  end

  assert(shows(1), "the error did not show")
  local found = vim.diagnostic.get(0)[1]
  assert(found.lnum == 4 and found.end_col == #"    connect 2 -> λ.u;", vim.inspect(found))
  assert(found.message:find("`λ.u` is driven twice", 1, true), found.message)

  vim.api.nvim_buf_set_lines(0, 4, 5, true, {})
  assert(shows(0), "the error did not clear")
end

local passed, problem = pcall(run)
io.stdout:write(passed and "Neovim showed the error, and cleared it\n" or (problem .. "\n"))
vim.cmd(passed and "qall!" or "cquit!")
